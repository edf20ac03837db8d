import { createHash } from 'node:crypto';
import { request } from 'undici';
import type { AlertSettings } from '../config/alerts-schema.js';
import { startTimer, within } from '../lifetime/deadline.js';
import type { Logger } from '../log/logger.js';
import { stackIfBug } from '../log/unexpected.js';
import { dispatcherFor } from '../protocol/dispatcher-for.js';
import type { Documents } from '../store/documents.js';
import { messageOf } from '../text/message-of.js';
import { Conditions, type Alert, type AlertReadings } from './conditions.js';

export interface AlertParts extends AlertReadings {
  settings: () => AlertSettings;
  documents: Documents;
  log: Logger;
}

const POST_TIMEOUT = 10_000;
const LAST_POST = 2000;
/** Longer than any period. */
const ONCE = 62 * 86_400_000;
/** Another process takes over a firing alert whose holder has missed this many checks, and at least this long. */
const LEASE = { checks: 4, least: 60_000 };

/** Posts each alert when it begins and when it ends. Of all the processes on a store, one sends it. */
export class Alerts {
  readonly #conditions: Conditions;
  /** What this process has sent, by the name of its claim. */
  readonly #sent = new Map<string, { alert: Alert; url: string }>();
  readonly #startedAt = Date.now();
  #timer: NodeJS.Timeout | undefined;
  #closed = false;
  #checking: Promise<void> | undefined;

  constructor(private readonly parts: AlertParts) {
    this.#conditions = new Conditions(parts);
    void this.#round();
  }

  /** A post that is under way gets time to be noted, or the next process would make it again. */
  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#timer);
    if (this.#checking) await within(LAST_POST, this.#checking);
  }

  async #round(): Promise<void> {
    const settings = this.parts.settings();
    if (settings.webhook) await (this.#checking = this.#check(settings, settings.webhook));
    if (!this.#closed) this.#timer = startTimer(settings.interval, () => void this.#round())?.unref();
  }

  async #check(settings: AlertSettings, urls: string[]): Promise<void> {
    const { documents } = this.parts;
    const nameOf = ({ alert, subject, period }: Alert, url: string) =>
      `alert ${createHash('sha256')
        .update(JSON.stringify([alert, subject, period, url]))
        .digest('hex')}`;
    const firing = new Map(
      (await this.#conditions.check(settings)).flatMap((alert) =>
        urls.map((url) => [nameOf(alert, url), { alert, url }] as const),
      ),
    );
    const lease = Math.max(LEASE.least, LEASE.checks * settings.interval);

    for (const [name, { alert, url }] of firing) {
      // With no store to ask, an alert twice is better than none.
      if (!this.#sent.has(name) && (await documents.claim(name, alert.period ? ONCE : lease).catch(() => true))) {
        if (await this.#post(url, alert, 'firing')) this.#sent.set(name, { alert, url });
        else await documents.remove(name).catch(() => undefined);
      }
      if (this.#sent.has(name) && !alert.period) await documents.write(name, alert).catch(() => undefined);
    }
    // Those of a process that has ended are resolved here, once this one has run for long enough to know.
    const canJudge = Date.now() - this.#startedAt > settings.downFor + 2 * settings.interval;
    for (const [name, value] of (canJudge &&
      (await documents.olderThan(lease, 'alert ').catch(() => false as const))) ||
      []) {
      const alert = value as Alert | null;
      const url = alert && !firing.has(name) && urls.find((each) => nameOf(alert, each) === name);
      if (url && (await documents.claim(name, lease).catch(() => false))) this.#sent.set(name, { alert, url });
    }
    for (const [name, { alert, url }] of this.#sent) {
      if (firing.has(name) || (!alert.period && urls.includes(url) && !(await this.#post(url, alert, 'resolved'))))
        continue;
      this.#sent.delete(name);
      // The claim is left to run out, or a process that has yet to see the end would send the alert again.
      if (!alert.period) await documents.write(name, null).catch(() => undefined);
    }
  }

  /** One that fails is tried again at the next check. */
  async #post(url: string, alert: Alert, status: 'firing' | 'resolved'): Promise<boolean> {
    const line = `Trunkline${status === 'resolved' ? ', resolved' : ''}: ${alert.message}`.slice(0, 1900);
    // Slack shows `text` and Discord `content`. In neither may a server's words become a mention.
    const text = line.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
    const body = JSON.stringify({
      ...alert,
      status,
      at: new Date().toISOString(),
      text,
      content: line,
      allowed_mentions: { parse: [] },
    });
    const { hostname } = new URL(url);
    const dispatcher = dispatcherFor(url);
    try {
      const headers = { 'content-type': 'application/json', ...this.parts.settings().headers };
      const { statusCode, body: reply } = await request(url, {
        method: 'POST',
        headers,
        body,
        dispatcher,
        signal: AbortSignal.timeout(POST_TIMEOUT),
      });
      await reply.dump();
      if (statusCode >= 300) throw new Error(`HTTP ${statusCode}`);
      return true;
    } catch (error) {
      this.parts.log.warn(`An alert could not be posted to ${hostname}: ${messageOf(error)}`, stackIfBug(error));
      return false;
    } finally {
      await dispatcher.destroy();
    }
  }
}

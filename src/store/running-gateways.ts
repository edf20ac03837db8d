import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { realPath } from '../config/real-path.js';
import { isRunning } from '../lifetime/is-running.js';
import { scopeOf } from './dialects.js';
import type { Database } from './tables.js';

const HEARTBEAT = 30_000;
const PUBLISH_AFTER = 100;

/** Keeps one gateway's report of itself in the store, so that other processes can read it with no way to ask. */
export class GatewayHeartbeat {
  readonly #id = randomUUID();
  readonly #heartbeat = setInterval(() => this.publish(), HEARTBEAT).unref();
  #timer: NodeJS.Timeout | undefined;
  #writing: Promise<unknown> = Promise.resolve();
  #closed = false;

  constructor(
    private readonly db: Database,
    private readonly config: string,
    private readonly report: () => object,
  ) {
    this.publish();
  }

  readonly publish = (): void => {
    if (this.#closed) return;
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      this.#writing = this.#writing.then(() => this.#write()).catch(() => undefined);
    }, PUBLISH_AFTER).unref();
  };

  async close(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#heartbeat);
    clearTimeout(this.#timer);
    await this.#writing;
    const forgotten = Date.now() - 10 * HEARTBEAT;
    await this.db
      .deleteFrom('gateways')
      .where((e) => e('id', '=', this.#id).or('seen_at', '<', forgotten))
      .execute()
      .catch(() => undefined);
  }

  async #write(): Promise<void> {
    const now = { report: JSON.stringify(this.report()), seen_at: Date.now() };
    await this.db
      .insertInto('gateways')
      .values({ id: this.#id, host: hostname(), pid: process.pid, config: this.config, ...now })
      .onConflict((conflict) => conflict.column('id').doUpdateSet(now))
      .execute();
  }
}

/** The reports of the gateways that are running on a configuration. */
export async function runningGateways<Report>(db: Database, config: string): Promise<(Report & { pid: number })[]> {
  const rows = await db
    .selectFrom('gateways')
    .selectAll()
    .where('config', '=', scopeOf(db, realPath(config)))
    .where('seen_at', '>', Date.now() - 3 * HEARTBEAT)
    .orderBy('pid')
    .execute();
  return rows
    .filter(({ host, pid }) => host !== hostname() || isRunning(pid))
    .map(({ pid, report }) => ({ pid, ...(JSON.parse(report) as Report) }));
}

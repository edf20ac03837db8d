import type { LlmSettings } from '../config/llm-schema.js';
import { backoff } from '../lifetime/deadline.js';
import type { Logger } from '../log/logger.js';
import { messageOf } from '../text/message-of.js';
import type { Ask } from './conversation.js';
import type { Claimed, DeferredRequests } from './deferred-requests.js';
import { ModelError } from './model-request.js';

export interface QueueParts {
  settings: () => LlmSettings['deferred'];
  /** Throws if nothing can be stored. */
  store: () => DeferredRequests;
  ask: (ask: Ask, caller: string, signal: AbortSignal) => Promise<object>;
  log: Logger;
}

const POLL = 1000;
/** Renewed while the request is being answered, so that a process that dies holds it only this long. */
const LEASE = 30_000;

/** Requests that may wait for a healthy backend. Whichever gateway is running works on them, one at a time. */
export class DeferredQueue {
  readonly #stopping = new AbortController();
  #timer: NodeJS.Timeout | undefined;
  #working: Promise<void> | undefined;

  constructor(private readonly parts: QueueParts) {}

  async add(ask: Ask, caller: string): Promise<{ id: string; status: 'queued' }> {
    const settings = this.parts.settings();
    if (!settings)
      throw new ModelError('invalid', 'Requests cannot be deferred until the configuration has "llm.deferred: {}".');
    const id = await this.parts.store().add(caller, ask, settings.ttl, settings.size);
    if (id === undefined)
      throw new ModelError('limited', `${settings.size} requests are waiting already (llm.deferred.size).`);
    return { id, status: 'queued' };
  }

  /** With no gateway at work on the queue, collecting a request that is due tries it. */
  async collect(id: string, caller: string): Promise<object> {
    const store = this.parts.store();
    const claimed = !this.#timer && (await store.collect(id, caller)) ? await store.claim(LEASE, id) : undefined;
    if (claimed) await this.#answer(claimed);
    const found = await store.collect(id, caller);
    if (!found) throw new ModelError('invalid', 'There is no deferred request with this id. It may have expired.');
    return { id, status: found.status, ...('outcome' in found && found.outcome) };
  }

  start(): void {
    this.#timer = setInterval(() => {
      if (!this.parts.settings()) return;
      this.#working ??= this.#work()
        .catch((error: unknown) => this.parts.log.debug(`The deferred queue failed: ${messageOf(error)}`))
        .finally(() => (this.#working = undefined));
    }, POLL).unref();
  }

  /** A request under way goes back into the queue. */
  async close(): Promise<void> {
    clearInterval(this.#timer);
    this.#stopping.abort();
    await this.#working;
  }

  async #work(): Promise<void> {
    for (let next; !this.#stopping.signal.aborted && (next = await this.parts.store().claim(LEASE));)
      await this.#answer(next);
  }

  async #answer({ id, caller, request, attempts }: Claimed): Promise<void> {
    const store = this.parts.store();
    const renewing = setInterval(() => void store.postpone(id, LEASE).catch(() => undefined), LEASE / 3);
    // A request is deleted when its caller is revoked.
    const wanted = new AbortController();
    const check = async () => (await store.collect(id, caller)) ?? wanted.abort();
    const checking = setInterval(() => void check().catch(() => undefined), POLL);
    const stop = () => wanted.abort();
    this.#stopping.signal.addEventListener('abort', stop);
    try {
      this.#stopping.signal.throwIfAborted();
      await store.finish(id, 'done', await this.parts.ask(request as Ask, caller, wanted.signal));
    } catch (error) {
      const passing = error instanceof ModelError && (error.kind === 'unavailable' || error.kind === 'limited');
      if (this.#stopping.signal.aborted) await store.postpone(id, 0);
      else if (passing) await store.postpone(id, Math.max(error.retryAfter ?? 0, backoff(attempts, 1000, 60_000)));
      else await store.finish(id, 'failed', { error: messageOf(error) });
    } finally {
      clearInterval(renewing);
      clearInterval(checking);
      this.#stopping.signal.removeEventListener('abort', stop);
    }
  }
}

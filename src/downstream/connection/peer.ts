import { formatDuration } from '../../config/units.js';
import type { Cancellation } from '../../lifetime/cancellation.js';
import { startTimer } from '../../lifetime/deadline.js';
import type { Undo } from '../../lifetime/listeners.js';
import { Roster } from '../../lifetime/roster.js';
import type { Logger } from '../../log/logger.js';
import { formatError, formatNotification, formatRequest, formatResult } from '../../protocol/message.js';
import type { Message, Notification, RawId, Request } from '../../protocol/message.js';
import { RawObject } from '../../protocol/raw-object.js';
import type { Era } from '../../protocol/revisions.js';
import type { RpcError } from '../../protocol/rpc-error.js';
import { ServerFailure } from '../server-failure.js';
import type { Channel, OpenChannel } from '../transport/channel.js';

/** One request of ours, for as long as it has no answer. */
export interface Exchange {
  timeout: number;
  cancellation?: Cancellation | undefined;
  headers?: Record<string, string> | undefined;
  /** Gets the notifications that belong to this request, such as its progress. */
  notify?: ((method: string, params: RawObject) => void) | undefined;
  /** While the server waits for our side, the clock does not run out. */
  waiting?: number;
  /** It stays open for as long as the connection does, so nobody waits for it to end. */
  standing?: boolean;
  timer?: NodeJS.Timeout | undefined;
}

export interface PeerHandler {
  /** `exchange` is the request on whose stream the message came. */
  receive(message: Request | Notification, exchange: Exchange | undefined): void;
}

interface Pending {
  id: number;
  exchange: Exchange;
  resolve(result: RawObject): void;
  reject(error: Error): void;
  unhook: Undo | undefined;
}

const EARLY_MESSAGES = 100;

/**
 * JSON-RPC over one channel. Every request gets an id of ours, which is its progress token too, so
 * that no two clients' ids or tokens ever meet on a server.
 */
export class Peer {
  /** Settles when no new request can get through. */
  readonly closed: Promise<ServerFailure>;
  era: Era | undefined;
  /** When the server last said anything, by `performance.now()`. */
  heardAt = 0;

  #channel: Channel | undefined;
  #failure: ServerFailure | undefined;
  #markClosed: (failure: ServerFailure) => void = () => undefined;
  #handler: PeerHandler | undefined;
  readonly #early: (Request | Notification)[] = [];
  readonly #pending = new Roster<Pending>();
  #lastId = 0;

  private constructor(private readonly log: Logger) {
    this.closed = new Promise((resolve) => (this.#markClosed = resolve));
  }

  static async open(open: OpenChannel, log: Logger, signal: AbortSignal): Promise<Peer> {
    const peer = new Peer(log);
    peer.#channel = await open(
      {
        message: (message, origin) => peer.#receive(message, origin),
        failed: (id, failure) => peer.#take(id)?.reject(failure),
        retired: (failure) => peer.#retire(failure),
        closed: (failure) => void peer.close(failure),
      },
      signal,
    );
    return peer;
  }

  get channel(): Channel {
    return this.#channel as Channel;
  }

  get failure(): ServerFailure | undefined {
    return this.#failure;
  }

  /** It takes no new request, and closes by itself once those under way have ended. */
  get isDraining(): boolean {
    return this.#failure !== undefined && this.#pending.size > 0;
  }

  /** Messages that came during the handshake are handed over first. */
  attach(handler: PeerHandler): void {
    this.#handler = handler;
    for (const message of this.#early.splice(0)) handler.receive(message, undefined);
  }

  exchangeOf(id: unknown): Exchange | undefined {
    return this.#find(Number(id))?.exchange;
  }

  request(method: string, params: RawObject, exchange: Exchange, onId?: (id: number) => void): Promise<RawObject> {
    return new Promise((resolve, reject) => {
      if (exchange.cancellation?.reason) return reject(exchange.cancellation.reason);
      if (this.#failure) return reject(new ServerFailure('unreachable', this.#failure.message));
      const id = ++this.#lastId;
      const unhook = exchange.cancellation?.onCancel((reason) => this.#giveUp(id, reason));
      this.#pending.add({ id, exchange, resolve, reject, unhook });
      exchange.timer = startTimer(exchange.timeout, () => {
        if (exchange.waiting) exchange.timer?.refresh();
        else
          this.#giveUp(
            id,
            new ServerFailure('broken', `timed out: no answer to ${method} within ${formatDuration(exchange.timeout)}`),
          );
      });
      onId?.(id);
      const sent = params.object('_meta')?.has('progressToken') ? params.withMeta({ progressToken: id }) : params;
      void this.channel.send(formatRequest(id, method, sent), { id, headers: exchange.headers });
    });
  }

  /** Stops waiting for a request without telling the server. */
  forget(id: number): void {
    this.channel.abandon?.(id);
    this.#take(id)?.reject(new ServerFailure('broken', 'did not answer'));
  }

  async notify(method: string, params?: RawObject): Promise<void> {
    await this.channel.send(formatNotification(method, params));
  }

  respond(id: RawId, answer: RawObject | RpcError): void {
    void this.channel.send(answer instanceof RawObject ? formatResult(id, answer) : formatError(id, answer));
  }

  /** Safe to repeat. Every request under way fails with `failure`. */
  async close(failure = new ServerFailure('lost', 'was stopped')): Promise<void> {
    this.#failure ??= failure;
    this.#markClosed(this.#failure);
    for (const { id } of [...this.#pending.items]) this.#take(id)?.reject(failure);
    await this.#channel?.close();
  }

  #receive(message: Message, origin: number | undefined): void {
    this.heardAt = performance.now();
    if (message.kind === 'result') return this.#take(Number(message.id.replaceAll('"', '')))?.resolve(message.result);
    if (message.kind === 'error' || message.kind === 'unreadable') return this.#receiveFault(message);
    if (message.kind === 'request' && message.method === 'ping') return this.respond(message.id, RawObject.EMPTY);

    const progressed =
      message.method === 'notifications/progress' ? this.exchangeOf(message.params.get('progressToken')) : undefined;
    if (progressed) {
      progressed.timer?.refresh();
      progressed.notify?.(message.method, message.params);
    } else if (this.#handler) {
      this.#handler.receive(message, origin === undefined ? undefined : this.exchangeOf(origin));
    } else if (this.#early.length < EARLY_MESSAGES) {
      this.#early.push(message);
    }
  }

  #receiveFault(message: Extract<Message, { kind: 'error' | 'unreadable' }>): void {
    const { id, error } = message;
    const isResponse = message.kind === 'error' || message.isResponse;
    const pending = isResponse ? this.#take(Number(id?.replaceAll('"', ''))) : undefined;
    if (message.kind === 'error' && id !== undefined) return pending?.reject(error);
    if (pending)
      return pending.reject(
        new ServerFailure('broken', `sent an answer that cannot be relayed. ${error.message.slice(0, -1)}`),
      );
    this.log.warn(`Skipped a message from the server. ${error.message.slice(0, 300)}`);
    if (!isResponse && id !== undefined) this.respond(id, error);
  }

  #giveUp(id: number, reason: Error): void {
    const pending = this.#find(id);
    if (!pending) return;
    // In the modern era, closing a request's stream is the cancellation.
    if (this.era === 'legacy' || !this.channel.abandon) {
      void this.notify('notifications/cancelled', RawObject.from({ requestId: id, reason: reason.message }));
    }
    this.channel.abandon?.(id);
    this.#take(id)?.reject(reason);
  }

  #find(id: number): Pending | undefined {
    return this.#pending.items.find((pending) => pending.id === id);
  }

  #take(id: number): Pending | undefined {
    const pending = this.#find(id);
    if (!pending) return undefined;
    this.#pending.delete(pending);
    clearTimeout(pending.exchange.timer);
    pending.exchange.timer = undefined;
    pending.unhook?.();
    if (this.#failure) queueMicrotask(() => this.#closeIfDrained());
    return pending;
  }

  #retire(failure: ServerFailure): void {
    this.#failure ??= failure;
    this.#markClosed(this.#failure);
    this.#closeIfDrained();
  }

  #closeIfDrained(): void {
    if (this.#pending.items.every(({ exchange }) => exchange.standing)) void this.close(this.#failure);
  }
}

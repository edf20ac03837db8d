import { formatDuration } from '../../config/units.js';
import type { Cancellation } from '../../lifetime/cancellation.js';
import { startTimer } from '../../lifetime/deadline.js';
import { InFlight } from '../../lifetime/in-flight.js';
import type { Undo } from '../../lifetime/listeners.js';
import type { Logger } from '../../log/logger.js';
import { Redactor } from '../../log/redactor.js';
import { stackIfBug } from '../../log/unexpected.js';
import { formatError, formatNotification, formatRequest, formatResult } from '../../protocol/message.js';
import type { Message, Notification, RawId, Request } from '../../protocol/message.js';
import { RawObject } from '../../protocol/raw-object.js';
import type { Era } from '../../protocol/revisions.js';
import { type RpcError } from '../../protocol/rpc-error.js';
import { messageOf } from '../../text/message-of.js';
import { ServerFailure } from '../server-failure.js';
import { numberOf, type Channel, type OpenChannel } from '../transport/channel.js';
import { logExchange } from './log-exchange.js';

/** One request of ours, for as long as it has no answer. */
export interface Exchange {
  timeout: number;
  cancellation?: Cancellation | undefined;
  headers?: Record<string, string> | undefined;
  /** The id of the caller that it is sent for. Our own requests have none. */
  caller?: string | undefined;
  /** Of the client's request that it is sent for, if the log follows that one. */
  requestId?: string | undefined;
  /** Gets the notifications that belong to this request, such as its progress. */
  notify?: ((method: string, params: RawObject) => void) | undefined;
  /** While the server waits for our side, the clock does not run out. */
  waiting?: number;
  /** It stays open for as long as the connection does, so nobody waits for it to end. */
  isLongLived?: boolean;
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

/** How many messages, and of what size each, are kept from before the handshake has ended. */
const EARLY_MESSAGES = 100;
const EARLY_SIZE = 256 * 1024;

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
  /** What the server did in place of answering, to add to a time-out. It is empty, or begins with a full stop. */
  clue = '';

  #channel: Channel | undefined;
  #failure: ServerFailure | undefined;
  #markClosed: (failure: ServerFailure) => void = () => undefined;
  #handler: PeerHandler | undefined;
  readonly #early: (Request | Notification)[] = [];
  readonly #pending = new InFlight<Pending>();
  #lastId = 0;
  #greetingId = 0;
  /** Some answer has named its request. */
  #echoesIds = false;

  private constructor(private readonly log: Logger) {
    this.closed = new Promise((resolve) => (this.#markClosed = resolve));
  }

  static async open(open: OpenChannel, log: Logger, signal: AbortSignal): Promise<Peer> {
    const peer = new Peer(log);
    peer.#channel = await open(
      {
        message: (message, origin) => peer.#receiveOrSkip(message, origin),
        stray: (what) => (peer.clue = `. It ${what}`),
        failed: (id, failure) => peer.#take(id)?.reject(failure),
        retired: (failure) => peer.retire(failure),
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

  /** The handshake has chosen a revision. */
  agree(era: Era, revision: string): void {
    this.era = era;
    this.channel.agree?.(era, revision);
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
      if (method === 'initialize') this.#greetingId = id;
      const unhook = exchange.cancellation?.onCancel((reason) => this.#giveUp(id, reason));
      const pending = { id, exchange, resolve, reject, unhook };
      if (exchange.requestId !== undefined) logExchange(this.log, exchange.requestId, method, pending);
      this.#pending.add(pending);
      exchange.timer = startTimer(exchange.timeout, () => {
        if (exchange.waiting) exchange.timer?.refresh();
        else this.#timeOut(id, method, exchange);
      });
      onId?.(id);
      const sent = params.object('_meta')?.has('progressToken') ? params.withMeta({ progressToken: id }) : params;
      void this.channel.send(formatRequest(id, method, sent), {
        id,
        method,
        headers: exchange.headers,
        caller: exchange.caller,
      });
    });
  }

  /** Stops waiting for a request without telling the server. */
  forget(id: number): void {
    this.channel.abandon?.(id);
    this.#take(id)?.reject(new ServerFailure('broken', 'did not answer'));
  }

  async notify(method: string, params?: RawObject): Promise<void> {
    await this.channel.send(formatNotification(method, params), { method });
  }

  respond(id: RawId, answer: RawObject | RpcError): void {
    void this.channel.send(answer instanceof RawObject ? formatResult(id, answer) : formatError(id, answer));
  }

  /** Takes no new request, and closes once those under way have ended. */
  retire(failure: ServerFailure): void {
    this.#failure ??= failure;
    this.#markClosed(this.#failure);
    this.#closeIfDrained();
  }

  /** Safe to repeat. Every request under way fails with `failure`. */
  async close(failure = new ServerFailure('lost', 'was stopped')): Promise<void> {
    this.#failure ??= failure;
    this.#markClosed(this.#failure);
    for (const { id } of [...this.#pending.items]) this.#take(id)?.reject(failure);
    await this.#channel?.close();
  }

  /** A value may turn out to be over `limits.parsedSize` only when it is read. */
  #receiveOrSkip(message: Message, origin: number | undefined): void {
    try {
      this.#receive(message, origin);
    } catch (error) {
      this.log.warn(`Skipped a message from the server. ${messageOf(error)}`, stackIfBug(error));
    }
  }

  #receive(message: Message, origin: number | undefined): void {
    this.heardAt = performance.now();
    this.clue = '';
    if (message.kind === 'result') return this.#receiveResult(message.id, message.result);
    if (message.kind === 'error' || message.kind === 'unreadable') return this.#receiveFault(message);
    if (message.kind === 'request' && message.method === 'ping') return this.respond(message.id, RawObject.EMPTY);

    const progressed =
      message.method === 'notifications/progress' ? this.exchangeOf(message.params.get('progressToken')) : undefined;
    if (progressed) {
      progressed.timer?.refresh();
      progressed.notify?.(message.method, message.params);
    } else if (this.#handler) {
      this.#handler.receive(message, origin === undefined ? undefined : this.exchangeOf(origin));
    } else if (this.#early.length < EARLY_MESSAGES && message.params.weight + message.method.length <= EARLY_SIZE) {
      this.#early.push(message);
    }
  }

  #receiveResult(rawId: RawId, result: RawObject): void {
    const id = numberOf(rawId);
    const pending = this.#take(id);
    if (pending) {
      this.#echoesIds = true;
      return pending.resolve(result);
    }
    // A server may take for granted the id that some client's `initialize` has.
    if (!this.era && result.has('protocolVersion')) return this.#take(this.#greetingId)?.resolve(result);
    // It is late, for a request that was given up.
    if (id >= 1 && id <= this.#lastId) return;
    // Any other answer may be another caller's, so it is never guessed at.
    const fault = `answered with ${describeId(rawId)}, which matches no request; a server must repeat each request's id`;
    this.clue = `. It ${fault}`;
    if (this.era && !this.#echoesIds) void this.close(new ServerFailure('broken', fault));
  }

  #receiveFault(message: Extract<Message, { kind: 'error' | 'unreadable' }>): void {
    const { id, error } = message;
    const isResponse = message.kind === 'error' || message.isResponse;
    const pending = isResponse ? this.#take(numberOf(id)) : undefined;
    if (!pending && !(numberOf(id) >= 1 && numberOf(id) <= this.#lastId))
      this.clue =
        message.kind === 'error'
          ? `. It sent the error ${error.code} with ${describeId(id)}, which matches no request`
          : '. It sent something that is not a JSON-RPC message, as its log shows';
    if (message.kind === 'error' && id !== undefined) return pending?.reject(error);
    if (pending)
      return pending.reject(
        new ServerFailure('broken', `sent an answer that cannot be relayed. ${error.message.slice(0, -1)}`),
      );
    this.log.warn(`Skipped a message from the server. ${Redactor.excerpt(error.message, 300)}`);
    if (!isResponse && id !== undefined) this.respond(id, error);
  }

  #timeOut(id: number, method: string, { timeout }: Exchange): void {
    const message = `timed out: no answer to ${method} within ${formatDuration(timeout)}${this.clue}`;
    this.#giveUp(id, new ServerFailure('broken', message));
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

  #closeIfDrained(): void {
    if (this.#pending.items.every(({ exchange }) => exchange.isLongLived)) void this.close(this.#failure);
  }
}

/** A server's own text is not repeated, because it may belong to another caller. */
function describeId(id = 'null'): string {
  return /^(?:-?\d{1,12}|null)$/.test(id) ? `id ${id}` : 'an id of its own';
}

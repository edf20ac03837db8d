import { setTimeout as sleep } from 'node:timers/promises';
import { within } from '../../lifetime/deadline.js';
import { InFlight } from '../../lifetime/in-flight.js';
import { MemoryHold } from '../../lifetime/memory-budget.js';
import type { EventHandlers } from '../../protocol/event-stream-reader.js';
import type { Message, Unreadable } from '../../protocol/message.js';
import type { Frame, FrameLimits } from '../../protocol/parse-frame.js';
import { isUnreadable, parseServerFrame } from '../../protocol/parse-server-frame.js';
import type { Era } from '../../protocol/revisions.js';
import { ErrorCode } from '../../protocol/rpc-error.js';
import { ServerFailure } from '../server-failure.js';
import { AbortSwitch } from './abort-switch.js';
import { numberOf, type Channel, type ChannelEvents, type Sending } from './channel.js';
import { headerOf, isEventStream, type HttpClient, type HttpRequest, type HttpResponse } from './http-client.js';
import { keepStreamOpen, retryOf } from './http-listener.js';
import { HttpSession, POST_HEADERS } from './http-session.js';
import { discard, readBody, readEvents } from './read-response.js';

/** A request that has no answer yet. */
interface OpenRequest {
  id: number;
  caller: string | undefined;
  abort: AbortSwitch;
  isOpen: boolean;
  /** Its own response has ended. This is its failure if the answer does not come on the GET stream either. */
  otherwise: ServerFailure | undefined;
}

/** Some servers send a GET's headers only with its first event. */
const LISTEN_WAIT = 250;
const GOODBYE_WAIT = 1000;
const RESUME_DELAY = 250;
/** A resumed stream that brought nothing in this long was cut while idle. One that ends sooner has no more to say. */
const IDLE_STREAM = 1000;
/** How long an answer is awaited on the GET stream of a server that has given no sign of answering there. */
const ELSEWHERE_WAIT = 3000;
/** A stream that names an endpoint and then brings no answer in this long is of the old SSE transport. */
const OLD_SSE_WAIT = 1000;

/** The client side of Streamable HTTP, in both eras. */
export class HttpChannel implements Channel {
  readonly #closing = new AbortController();
  readonly #open = new InFlight<OpenRequest>();
  readonly #session: HttpSession;
  #lastId = 0;
  /** A GET stream is open, or is being asked for. */
  #isListening = false;
  /** One has opened. */
  #hasStream = false;
  #answersElsewhere = false;
  #closed: Promise<void> | undefined;

  constructor(
    private readonly client: HttpClient,
    private readonly events: ChannelEvents,
    private readonly limits: FrameLimits,
  ) {
    this.#session = new HttpSession(client, limits);
  }

  get isStateless(): boolean {
    return this.#session.id === undefined && !this.#hasStream;
  }

  agree(era: Era, revision: string): void {
    this.#session.agree(era, revision);
  }

  async send(body: string, sending: Sending = {}): Promise<void> {
    const { id, caller } = sending;
    if (id === undefined) return this.#tell(body, sending);
    const request: OpenRequest = { id, caller, abort: new AbortSwitch(), isOpen: true, otherwise: undefined };
    this.#open.add(request);
    this.#lastId = id;
    let response: HttpResponse | undefined;
    try {
      response = await this.#post(body, sending, request.abort);
      if (isEventStream(response)) await this.#readAnswerStream(response, request);
      else if (response.statusCode === 202) discard(response);
      else this.#deliverBody(await readBody(response, this.limits, { hold: this.#newHold() }), response, request);
      if (request.isOpen) this.#awaitElsewhere(request, response);
    } catch (error) {
      if (!request.isOpen) return;
      const failure = this.client.failureOf(error);
      if (failure.mayHaveRun) return this.#fail(request, failure);
      this.events.retired(failure);
      this.#fail(request, response ? new ServerFailure('lost', 'went away before it answered') : failure);
    }
  }

  abandon(id: number): void {
    const request = this.#find(id);
    if (!request) return;
    this.#settle(request);
    request.abort.abort();
  }

  async listen(): Promise<void> {
    await within(LISTEN_WAIT, new Promise<void>((opened) => void this.#keepListening(opened).finally(opened)));
  }

  close(): Promise<void> {
    return (this.#closed ??= this.#close());
  }

  async #close(): Promise<void> {
    this.#closing.abort();
    for (const { id } of [...this.#open.items]) this.abandon(id);
    if (this.#session.id) {
      const goodbye = this.client.request({ method: 'DELETE', headers: this.#session.headers(), optional: true });
      await within(GOODBYE_WAIT, Promise.allSettled([goodbye]));
    }
    await this.client.close();
  }

  /** Rejects unless the server accepts the message. */
  async #post(body: string, sending: Sending, signal?: AbortSwitch): Promise<HttpResponse> {
    const session = this.#session;
    for (let isFirst = true; ; isFirst = false) {
      const sentIn = session.id;
      let refusals = 0;
      const response = await this.client.request({
        method: 'POST',
        headers: session.headers(sending.headers, POST_HEADERS),
        body,
        caller: sending.caller,
        signal,
        // A new token is tried before a new session, since that loses nothing.
        onUnauthorized: async (refused, sentToken) => {
          if (!sentToken || ++refusals > 1) await session.refuseIfForgotten(refused);
        },
      });
      if (response.statusCode < 300) {
        session.accept(response, sending.method);
        return response;
      }
      const failure = await session.failureOf(response, sending);
      if (!isFirst || failure.kind !== 'stale' || !session.renew(sentIn)) throw failure;
    }
  }

  /** Sends what has no answer. Some servers reply to `initialized` with a stream, and use it in place of a GET. */
  async #tell(body: string, sending: Sending): Promise<void> {
    const response = await this.#post(body, sending).catch(() => undefined);
    if (!response) return;
    if (sending.method !== 'notifications/initialized' || !isEventStream(response)) return discard(response);
    void readEvents(response, this.limits, { message: (frame) => this.#deliver(frame, undefined) });
  }

  #get(lastEventId: string | undefined, signal: HttpRequest['signal'], caller?: string): Promise<HttpResponse> {
    const own = { accept: 'text/event-stream', ...(lastEventId !== undefined && { 'last-event-id': lastEventId }) };
    return this.client.request({ method: 'GET', headers: this.#session.headers(own), signal, caller, optional: true });
  }

  /** A legacy server may close the stream after an event with an id, and go on when asked from there. */
  async #readAnswerStream(first: HttpResponse, request: OpenRequest): Promise<void> {
    const handlers: EventHandlers = {
      message: (frame) => this.#deliver(frame, request),
      other: (type) => type === 'endpoint' && !this.#session.era && this.#suspectOldSse(request),
    };
    let from: string | undefined;
    let retry: number | undefined;
    for (let response = first; ; response = await this.#get(from, request.abort, request.caller)) {
      if (!isEventStream(response)) return response.body.destroy();
      const started = performance.now();
      const reader = await readEvents(response, this.limits, handlers, {
        isDone: () => !request.isOpen,
        hold: this.#newHold(),
      });
      const last = reader.lastEventId ?? from;
      if (!request.isOpen || this.#session.era === 'modern' || last === undefined) return;
      retry = retryOf(reader) ?? retry;
      if (last === from && retry === undefined && performance.now() - started < IDLE_STREAM) return;
      from = last;
      await sleep(retry ?? RESUME_DELAY, undefined, { ref: false });
      if (request.abort.aborted) return;
    }
  }

  #suspectOldSse(request: OpenRequest): void {
    const giveUp = () => {
      if (!request.isOpen) return;
      const failure = new ServerFailure('broken', 'opened a stream of the old SSE transport; set its "type" to "sse"');
      this.events.retired(failure);
      this.#fail(request, failure);
    };
    setTimeout(giveUp, OLD_SSE_WAIT).unref();
  }

  /** The request's own response is over, with no answer in it. */
  #awaitElsewhere(request: OpenRequest, { statusCode: status, body }: HttpResponse): void {
    const failure = new ServerFailure(
      'lost',
      status === 202
        ? 'answered HTTP 202 without a result, and has no GET stream on which to send one'
        : 'closed the response without a result',
    );
    if (!this.#isListening || (status !== 202 && body.error)) return this.#fail(request, failure);
    request.otherwise = failure;
    if (status !== 202 && !this.#answersElsewhere)
      setTimeout(() => this.#fail(request, failure), ELSEWHERE_WAIT).unref();
  }

  #deliverBody(bytes: Buffer | Unreadable, { headers }: HttpResponse, request: OpenRequest): void {
    if (Buffer.isBuffer(bytes) && bytes.length === 0) return;
    const frame = parseServerFrame(bytes, this.limits);
    if (!isUnreadable(frame)) return this.#deliver(frame, request);
    const type = /^[\w.+-]+\/[\w.+-]+/.exec(headerOf(headers, 'content-type') ?? '')?.[0];
    if (type && !type.endsWith('json') && frame.error.code === ErrorCode.parse)
      throw new ServerFailure('broken', `answered with ${type}, which cannot be relayed; check its "url"`);
    this.#deliver({ ...frame, id: undefined, isResponse: true }, request);
  }

  #deliver(frame: Frame, origin: OpenRequest | undefined): void {
    if (Array.isArray(frame)) return frame.forEach((message) => this.#deliver(message, origin));
    if (!isAnswer(frame)) return this.events.message(frame, origin?.id);
    const id = numberOf(frame.id);
    // An id that we never gave out cannot be another request's, so the answer is for the one whose response it is.
    if (origin && !(id >= 1 && id <= this.#lastId)) {
      this.#settle(origin);
      return this.events.message({ ...frame, id: String(origin.id) }, origin.id);
    }
    const request = origin?.id === id ? origin : this.#find(id);
    if (request) this.#settle(request);
    if (request && request !== origin) {
      // It came on another stream, so its own has nothing more to bring.
      this.#answersElsewhere = true;
      request.abort.abort();
    }
    this.events.message(frame, origin?.id);
  }

  async #keepListening(onOpen: () => void): Promise<void> {
    const { signal } = this.#closing;
    this.#isListening = true;
    await keepStreamOpen({
      get: (lastEventId) => this.#get(lastEventId, signal),
      limits: this.limits,
      signal,
      onOpen: () => {
        this.#hasStream = true;
        onOpen();
      },
      onFrame: (frame) => this.#deliver(frame, undefined),
    }).catch((error: unknown) => {
      if (signal.aborted || !this.#hasStream) return;
      const failure = this.client.failureOf(error);
      this.events.retired(failure.mayHaveRun ? new ServerFailure('stale', failure.message) : failure);
    });
    this.#isListening = false;
    for (const request of [...this.#open.items]) if (request.otherwise) this.#fail(request, request.otherwise);
  }

  /** Each call's response can be as large as a message, and many can be arriving at once. */
  #newHold(): MemoryHold {
    return new MemoryHold(this, 'this response');
  }

  #find(id: number): OpenRequest | undefined {
    return this.#open.items.find((request) => request.id === id);
  }

  #settle(request: OpenRequest): void {
    request.isOpen = false;
    this.#open.delete(request);
  }

  #fail(request: OpenRequest, failure: ServerFailure): void {
    if (!request.isOpen) return;
    this.#settle(request);
    this.events.failed(request.id, failure);
  }
}

function isAnswer(message: Message): message is Extract<Message, { kind: 'result' | 'error' | 'unreadable' }> {
  return message.kind === 'result' || message.kind === 'error' || (message.kind === 'unreadable' && message.isResponse);
}

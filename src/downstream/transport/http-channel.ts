import { setTimeout as sleep } from 'node:timers/promises';
import { backoff, within } from '../../lifetime/deadline.js';
import { EventStreamReader } from '../../protocol/event-stream-reader.js';
import { FrameBuffer } from '../../protocol/frame-buffer.js';
import type { Message } from '../../protocol/message.js';
import { parseFrame, type Frame, type FrameLimits } from '../../protocol/parse-frame.js';
import type { Era } from '../../protocol/revisions.js';
import { ErrorCode } from '../../protocol/rpc-error.js';
import { ServerFailure } from '../server-failure.js';
import type { Channel, ChannelEvents, Sending } from './channel.js';
import {
  headerOf,
  isEventStream,
  refusal,
  type HttpClient,
  type HttpRequest,
  type HttpResponse,
} from './http-client.js';

/** Some servers send a GET's headers only with its first event. */
const LISTEN_WAIT = 250;
const GOODBYE_WAIT = 1000;
const RESUME_DELAY = 250;
/** The bounds on a server's `retry`. Without them 0, or more than a timer can hold, would be a spin. */
const RETRY = { min: 50, max: 3_600_000 };
/** A resumed stream that brought nothing in this long was cut while idle. One that ends sooner has no more to say. */
const IDLE_STREAM = 1000;
/** How long a server has to end a stream after its answer, which keeps the connection fit for the next request. */
const END_WAIT = 2000;

/** The client side of Streamable HTTP, in both eras. */
export class HttpChannel implements Channel {
  readonly #closing = new AbortController();
  /** The requests that have no answer yet. */
  readonly #open = new Map<number, AbortController>();
  #agreed: { era: Era; revision: string } | undefined;
  #session: string | undefined;
  #closed: Promise<void> | undefined;

  constructor(
    private readonly client: HttpClient,
    private readonly events: ChannelEvents,
    private readonly limits: FrameLimits,
  ) {}

  agree(era: Era, revision: string): void {
    this.#agreed = { era, revision };
    if (era === 'modern') this.#session = undefined;
  }

  async send(body: string, { id, headers }: Sending = {}): Promise<void> {
    const controller = new AbortController();
    if (id !== undefined) this.#open.set(id, controller);
    let accepted = false;
    try {
      const post = { ...headers, 'content-type': 'application/json', accept: 'application/json, text/event-stream' };
      const response = await this.#request({ method: 'POST', headers: post, body, signal: controller.signal });
      if (response.statusCode >= 300) throw await this.#rejection(response, id);
      accepted = true;
      // A session that a probe opened is not the one that `initialize` is about to.
      if (!this.#agreed && !headers?.['mcp-method']) this.#session = headerOf(response.headers, 'mcp-session-id');
      if (id === undefined) return await response.body.dump();
      if (isEventStream(response)) await this.#readAnswerStream(response, id, controller.signal);
      else if (response.statusCode !== 202) this.#deliver(await this.#readBody(response), id);
      else await response.body.dump();
      if (this.#open.has(id)) throw new ServerFailure('lost', 'closed the response without a result');
    } catch (error) {
      if (id === undefined || !this.#open.delete(id)) return;
      const failure = this.client.failureOf(error);
      if (failure.mayHaveRun) return this.events.failed(id, failure);
      this.events.retired(failure);
      this.events.failed(id, accepted ? new ServerFailure('lost', 'went away before it answered') : failure);
    }
  }

  abandon(id: number): void {
    const controller = this.#open.get(id);
    this.#open.delete(id);
    controller?.abort();
  }

  async listen(): Promise<void> {
    await within(LISTEN_WAIT, new Promise<void>((opened) => void this.#keepListening(opened).finally(opened)));
  }

  close(): Promise<void> {
    return (this.#closed ??= this.#close());
  }

  async #close(): Promise<void> {
    this.#closing.abort();
    for (const id of [...this.#open.keys()]) this.abandon(id);
    if (this.#session) {
      const goodbye = this.#request({ method: 'DELETE', headers: {}, optional: true });
      await within(GOODBYE_WAIT, Promise.allSettled([goodbye]));
    }
    await this.client.close();
  }

  #request(request: HttpRequest): Promise<HttpResponse> {
    const headers = {
      'mcp-session-id': this.#session,
      'mcp-protocol-version': this.#agreed?.revision,
      ...request.headers,
    };
    return this.client.request({ ...request, headers });
  }

  #get(lastEventId: string | undefined, signal: AbortSignal): Promise<HttpResponse> {
    return this.#request({
      method: 'GET',
      headers: { accept: 'text/event-stream', 'last-event-id': lastEventId },
      signal,
      optional: true,
    });
  }

  async #rejection(response: HttpResponse, id: number | undefined): Promise<ServerFailure> {
    const status = response.statusCode;
    const frame = isEventStream(response) ? void response.body.destroy() : await this.#readBody(response);
    const error = frame && !Array.isArray(frame) && frame.kind === 'error' ? frame : undefined;
    const answer = error?.error;
    const failure = refusal(status, answer?.message.slice(0, 200));
    if (status !== 400 && status !== 404) {
      // An error with the request's id is its answer, but our credentials are no business of the client's.
      const answered = this.#agreed && error?.id === String(id) && status !== 401 && status !== 403;
      return answered ? new ServerFailure('refused', failure.message, { status, answer }) : failure;
    }
    // Servers disagree on the status for a session that they have forgotten, and a redeployed one may have changed era.
    const otherEra = answer
      ? answer.code === ErrorCode.unsupportedVersion || answer.code === -32000
      : this.#agreed?.era === 'modern';
    const stale = this.#agreed !== undefined && (this.#session !== undefined || otherEra);
    return new ServerFailure(stale ? 'stale' : 'refused', failure.message, { status, answer });
  }

  async #readBody({ body }: HttpResponse): Promise<Frame> {
    const buffer = new FrameBuffer(this.limits);
    for await (const chunk of body) buffer.push(chunk as Buffer);
    const frame = parseFrame(buffer.take(), this.limits);
    return !Array.isArray(frame) && frame.kind === 'unreadable' ? { ...frame, isResponse: true } : frame;
  }

  /** A legacy server may close the stream after an event with an id, and go on when asked from there. */
  async #readAnswerStream(first: HttpResponse, id: number, signal: AbortSignal): Promise<void> {
    let from: string | undefined;
    let retry: number | undefined;
    for (let response = first; ; response = await this.#get(from, signal)) {
      if (!isEventStream(response)) return void response.body.destroy();
      const started = performance.now();
      const reader = await this.#readEvents(response, id);
      const last = reader.lastEventId ?? from;
      if (!this.#open.has(id) || this.#agreed?.era === 'modern' || last === undefined) return;
      retry = retryOf(reader) ?? retry;
      if (last === from && retry === undefined && performance.now() - started < IDLE_STREAM) return;
      from = last;
      await sleep(retry ?? RESUME_DELAY, undefined, { signal });
    }
  }

  /** Reads until the stream ends or breaks, or has stayed open for `END_WAIT` after its request's answer. */
  async #readEvents({ body }: HttpResponse, origin?: number): Promise<EventStreamReader> {
    const reader = new EventStreamReader(this.limits, { message: (frame) => this.#deliver(frame, origin) });
    let overdue: NodeJS.Timeout | undefined;
    body.on('data', (chunk: Buffer) => {
      reader.push(chunk);
      if (origin !== undefined && !this.#open.has(origin)) overdue ??= setTimeout(() => body.destroy(), END_WAIT);
    });
    if (!body.closed) await new Promise((resolve) => body.once('close', resolve));
    clearTimeout(overdue);
    return reader;
  }

  #deliver(frame: Frame, origin: number | undefined): void {
    for (const message of [frame].flat()) {
      if (!isAnswer(message)) {
        this.events.message(message, origin);
        continue;
      }
      const id = message.id === undefined ? origin : Number(message.id.replaceAll('"', ''));
      if (id === origin && id !== undefined) this.#open.delete(id);
      // It came on another stream, so its own has nothing more to bring.
      else if (id !== undefined) this.abandon(id);
      this.events.message(
        message.id === undefined && id !== undefined ? { ...message, id: String(id) } : message,
        origin,
      );
    }
  }

  async #keepListening(opened: () => void): Promise<void> {
    const { signal } = this.#closing;
    let lastEventId: string | undefined;
    let everOpened = false;
    try {
      for (let failures = 0; ; failures++) {
        const started = Date.now();
        const response = await this.#get(lastEventId, signal);
        const { statusCode: status } = response;
        let retry: number | undefined;
        if (status === 200 && isEventStream(response)) {
          everOpened = true;
          opened();
          const reader = await this.#readEvents(response);
          lastEventId = reader.lastEventId ?? lastEventId;
          retry = retryOf(reader);
        } else {
          response.body.destroy();
          if (everOpened && (status === 400 || status === 404))
            throw new ServerFailure('stale', 'has forgotten our session');
          if (!everOpened && status < 500) return;
        }
        if (Date.now() - started > 10_000) failures = 0;
        await sleep(retry ?? backoff(failures, 500, 30_000), undefined, { signal });
      }
    } catch (error) {
      if (signal.aborted) return;
      const failure = this.client.failureOf(error);
      if (everOpened) this.events.retired(failure.mayHaveRun ? new ServerFailure('stale', failure.message) : failure);
    }
  }
}

function retryOf({ retry }: EventStreamReader): number | undefined {
  return retry === undefined ? undefined : Math.min(Math.max(retry, RETRY.min), RETRY.max);
}

function isAnswer(message: Message): message is Extract<Message, { kind: 'result' | 'error' | 'unreadable' }> {
  return message.kind === 'result' || message.kind === 'error' || (message.kind === 'unreadable' && message.isResponse);
}

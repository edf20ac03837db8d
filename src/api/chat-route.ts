import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import type { Disclosure } from '../gateway/disclosure.js';
import type { Answer, Answerer, Piece, RequestOrigin } from '../llm/model-request.js';
import { headersForBackend } from '../llm/relay/headers.js';
import type { Original } from '../llm/relay/original.js';
import { requestIdOf } from '../log/http-request-log.js';
import { callerOf, type ApiParts, type ApiResponse } from './api-parts.js';
import type { AnswerWriter, ModelFormat } from './model-format.js';
import { failOrRelay, sendReply } from './model-replies.js';
import { readBothForms } from './read-json.js';
import { sendJson } from './send-json.js';

export type ChatRoute = (request: IncomingMessage, response: ApiResponse) => Promise<void>;

const STREAM_HEADERS = { 'content-type': 'text/event-stream', 'cache-control': 'no-cache', 'x-accel-buffering': 'no' };

/** Answers a chat in one vendor's format. It needs nothing of Express. */
export function chatRoute(format: ModelFormat, { models, limits, hold, disclosure }: ApiParts): ChatRoute {
  return async (request, response) => {
    const origin = originOf(response);
    let stream: AnswerStream | undefined;
    try {
      const caller = callerOf(response).id;
      const { source, value } = await readBothForms({ request, response, holder: caller }, limits);
      const { model, conversation, gaps, streams, changes, writer } = format.read(value, caller);
      const original: Original = {
        format: format.name,
        body: changes ? source.body.with(changes) : source.body,
        source,
        value: { ...value, ...changes },
        headers: headersForBackend(request.headers),
        beta: /[?&]beta=true(?:&|$)/.test(request.url ?? ''),
        byAdmin: callerOf(response).admin,
        streams,
        wantsJson: conversation.responseFormat?.type === 'json',
        gaps,
      };
      stream = streams ? new AnswerStream(response, writer, origin.signal, disclosure) : undefined;
      const sink = stream?.write;
      const answer = await hold(async () =>
        (await models.router()).answer({ ...origin, conversation, model, original }, sink),
      );
      if (answer.reply) sendReply(response, answer.reply, disclosure, headersOf(answer));
      else if (stream) stream.end(answer);
      else sendJson(response, 200, writer.whole(answer), headersOf(answer));
    } catch (error) {
      if (origin.signal.aborted) return;
      if (stream && response.headersSent) stream.fail(disclosure.message(error, response.caller));
      else failOrRelay(format, response, error, disclosure);
    }
  };
}

/** The request's caller, and a signal that fires if it leaves. */
export function originOf(response: ApiResponse): RequestOrigin {
  const leaving = new AbortController();
  response.on('close', () => response.writableEnded || leaving.abort());
  return { spender: { callers: [callerOf(response).id] }, signal: leaving.signal, requestId: requestIdOf(response) };
}

/** Sends one answer as server-sent events: the backend's own if it is relayed, and otherwise the writer's. */
class AnswerStream {
  #state:
    | { is: 'new' | 'translated' | 'relayed' | 'failed' }
    | { is: 'started'; start: Extract<Piece, { type: 'start' }> } = { is: 'new' };

  constructor(
    private readonly response: ApiResponse,
    private readonly writer: AnswerWriter,
    private readonly signal: AbortSignal,
    private readonly disclosure: Disclosure,
  ) {}

  readonly write = (piece: Piece): Promise<void> | undefined => {
    // Only the next piece shows whose headers and events these will be.
    if (piece.type === 'start') return void (this.#state = { is: 'started', start: piece });
    const text = piece.type === 'relayed' ? this.#relayed(piece) : this.#opening() + this.writer.piece(piece);
    // Left to itself, the response would wait until whatever else has arrived was read and paid for.
    this.response.cork();
    const hasRoom = this.response.write(text);
    this.response.uncork();
    if (hasRoom) return undefined;
    return once(this.response, 'drain', { signal: this.signal }).then(() => undefined);
  };

  end(answer: Answer): void {
    this.response.end(this.#state.is === 'relayed' ? undefined : this.#opening() + this.writer.end(answer));
  }

  /** A backend's own error event has said it already. */
  fail(message: string): void {
    this.response.end(this.#state.is === 'failed' ? undefined : this.writer.fail(message));
  }

  #relayed({ text, headers, isFailure }: Extract<Piece, { type: 'relayed' }>): string {
    if (this.#state.is === 'started')
      this.response.writeHead(200, {
        ...STREAM_HEADERS,
        ...this.disclosure.headers(headers),
        ...headersOf(this.#state.start.answerer),
      });
    this.#state = { is: isFailure ? 'failed' : 'relayed' };
    return isFailure
      ? text.replace(/(?<=^data:).*/gm, (json) => this.disclosure.json(json, this.response.caller))
      : text;
  }

  #opening(): string {
    if (this.#state.is !== 'started') return '';
    const { start } = this.#state;
    this.#state = { is: 'translated' };
    this.response.writeHead(200, { ...STREAM_HEADERS, ...headersOf(start.answerer) });
    return this.writer.piece(start);
  }
}

function headersOf({ backend, tier, layer }: Answerer): Record<string, string> {
  return { 'x-trunkline-backend': encodeURIComponent(backend), 'x-trunkline-tier': tier, 'x-trunkline-layer': layer };
}

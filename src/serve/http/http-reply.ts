import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { Holder } from '../../lifetime/memory-budget.js';
import type { ErrorStatus } from '../../protocol/error-body.js';
import { formatError, type RawId } from '../../protocol/message.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';
import { Backlog } from '../edge/backlog.js';
import { LARGEST_BACKLOG } from '../edge/client-connection.js';
import { LONG_TEXT, type Reply } from '../edge/reply.js';
import { writePieces } from './write-pieces.js';

/** Clients and proxies give up on a response that stays silent for some minutes. */
const KEEP_ALIVE = 15_000;

/** A response's event: we are about to close it, because its credential is no longer good. */
export const CUT_OFF = Symbol('cut off');

const STREAM_HEADERS = {
  'content-type': 'text/event-stream',
  'cache-control': 'no-cache, no-transform',
  'x-accel-buffering': 'no',
};

export interface ReplyOptions {
  /** Whether the client takes an event stream. */
  streams: boolean;
  /** Whether it takes plain JSON. */
  json: boolean;
  statusOf?: ((errorCode: number) => number) | undefined;
}

/** One HTTP response: plain JSON if the answer comes alone and soon, and otherwise an event stream. */
export class HttpReply implements Reply {
  readonly backlog: Backlog;
  #reserved = 0;
  #streaming = false;
  #ended = false;
  #keepAlive: NodeJS.Timeout | undefined;

  constructor(
    private readonly response: ServerResponse,
    holder: Holder,
    private readonly options: ReplyOptions,
  ) {
    this.backlog = new Backlog(holder, response);
    if (options.streams) this.#keepAlive = setTimeout(() => this.#beat(), KEEP_ALIVE);
  }

  get isBehind(): boolean {
    return this.response.writableLength > LARGEST_BACKLOG;
  }

  /** Sends the headers of an event stream now. */
  open(): void {
    this.#write(':\n\n');
  }

  send(text: string): boolean {
    return this.options.streams && !this.isBehind && this.backlog.hasRoom(text.length) && this.event('message', text);
  }

  reserve(bytes: number): void {
    this.backlog.reserveLast(bytes);
    this.#reserved = bytes;
  }

  reserveShared(text: string): void {
    this.backlog.reserveShared(text);
  }

  event(type: string, data: string): boolean {
    return this.#write(`event: ${type}\ndata: ${data}\n\n`);
  }

  end(text?: string, error?: ErrorStatus): void {
    if (this.#ended) return;
    if (text !== undefined && text.length > this.#reserved + LONG_TEXT) this.#reserveOrCut(text.length);
    const wait = error?.retryAfter?.toString();
    const status = wait ? 429 : (error && this.options.statusOf?.(error.code)) || 200;
    if (text !== undefined && !this.#streaming && (this.options.json || status !== 200)) {
      sendJson(this.response, status, text, wait ? { 'retry-after': wait } : undefined);
    } else {
      if (text !== undefined) this.event('message', text);
      else if (this.options.streams) this.open();
      else this.response.statusCode = 202;
      this.response.end();
    }
    this.#ended = true;
    clearTimeout(this.#keepAlive);
  }

  endInPieces(pieces: readonly string[]): void {
    if (this.#ended) return;
    const isEvent = this.#streaming || !this.options.json;
    if (isEvent) this.#write('event: message\ndata: ');
    this.#ended = true;
    clearTimeout(this.#keepAlive);
    if (isEvent) return writePieces(this.response, [...pieces, '\n\n'], false);
    const size = pieces.reduce((sum, piece) => sum + Buffer.byteLength(piece), 0);
    this.response.writeHead(200, { 'content-type': 'application/json', 'content-length': size });
    writePieces(this.response, pieces, size === pieces.reduce((sum, { length }) => sum + length, 0));
  }

  /** For a response that was made elsewhere, or is long for its id alone, and so cannot be turned into a refusal. */
  #reserveOrCut(bytes: number): void {
    try {
      this.reserve(bytes);
    } catch {
      this.response.destroy();
    }
  }

  #beat(): void {
    if (this.#write(':\n\n')) this.#keepAlive?.refresh();
  }

  #write(text: string): boolean {
    if (this.#ended || this.response.destroyed) return false;
    if (!this.#streaming) this.response.writeHead(200, STREAM_HEADERS);
    this.#streaming = true;
    this.response.write(text);
    return true;
  }
}

export function sendJson(response: ServerResponse, status: number, text: string, headers?: OutgoingHttpHeaders): void {
  // Node would measure a text, join it to the headers and then encode it, which is quickest only for a short one.
  const body = text.length > LONG_TEXT ? Buffer.from(text) : text;
  response.writeHead(status, {
    'content-type': 'application/json',
    'content-length': Buffer.byteLength(body),
    ...headers,
  });
  response.end(body);
}

/** An HTTP request that is turned away. */
export class Rejection extends Error {
  constructor(
    readonly status: number,
    readonly error: RpcError,
    readonly headers?: OutgoingHttpHeaders,
  ) {
    super(error.message);
  }

  send(response: ServerResponse, id?: RawId): void {
    if (response.headersSent) return void response.destroy();
    const isModelRoute = response.req.url?.startsWith('/v1/');
    const body = isModelRoute ? modelErrorOf(this) : formatError(id, this.error);
    sendJson(response, this.status, body, this.headers);
  }
}

const MODEL_ERROR_TYPES: Record<number, string> = {
  401: 'authentication_error',
  403: 'permission_error',
  429: 'rate_limit_error',
};

/** One shape that both OpenAI's and Anthropic's clients read. */
function modelErrorOf({ status, message }: Rejection): string {
  const type = MODEL_ERROR_TYPES[status] ?? (status >= 500 ? 'api_error' : 'invalid_request_error');
  return JSON.stringify({ type: 'error', error: { type, message, param: null, code: null } });
}

export function rejection(status: number, message: string, headers?: OutgoingHttpHeaders): Rejection {
  return new Rejection(status, new RpcError(ErrorCode.invalidRequest, message), headers);
}

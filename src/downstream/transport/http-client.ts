import type { IncomingHttpHeaders } from 'node:http';
import { Agent, type Dispatcher } from 'undici';
import { dispatcherFor } from '../../protocol/dispatcher-for.js';
import { IDENTITY } from '../../protocol/identity.js';
import { messageOf } from '../../protocol/rpc-error.js';
import { ServerFailure } from '../server-failure.js';

export type HttpResponse = Dispatcher.ResponseData;

export interface HttpRequest {
  method: 'GET' | 'POST' | 'DELETE';
  headers: Record<string, string | undefined>;
  body?: string;
  signal?: AbortSignal;
  /** The server can be used without it, so its refusal is no reason to sign in. */
  optional?: boolean;
}

export type SendWithToken = (token: string | undefined) => Promise<HttpResponse>;

/** Finds the token that a server wants. It may send a request again that was turned away unread. */
export interface Authorizer {
  authorize(send: SendWithToken, optional: boolean): Promise<HttpResponse>;
}

export interface HttpTarget {
  url: string;
  headers: Record<string, string>;
  /** Opens the sockets, where they are not ordinary ones. */
  connect?: Agent.Options['connect'];
  authorizer?: Authorizer | undefined;
}

/** Errors that arise before a byte of the request is written. */
const NOT_CONNECTED =
  /^(?:ECONNREFUSED|ENOTFOUND|EAI_AGAIN|EHOSTUNREACH|ENETUNREACH|UND_ERR_CONNECT_TIMEOUT)$|CERT|SSL|TLS|SIGNATURE/;

/** The connections to one server. It sends the server's headers to that server's origin and no other. */
export class HttpClient {
  readonly url: URL;
  readonly #dispatcher: Dispatcher;

  constructor(private readonly target: HttpTarget) {
    this.url = new URL(target.url);
    // undici would end a silent call after 300 s, and the server's own `timeout` decides that.
    const options = { headersTimeout: 0, bodyTimeout: 0, ...(target.connect && { connect: target.connect }) };
    this.#dispatcher = target.connect ? new Agent(options) : dispatcherFor(this.url, options);
  }

  /** Rejects with a `ServerFailure`. */
  request({ optional = false, ...request }: HttpRequest, url = this.url): Promise<HttpResponse> {
    const send: SendWithToken = (token) =>
      this.send(
        token ? { ...request, headers: { ...request.headers, authorization: `Bearer ${token}` } } : request,
        url,
      );
    return this.target.authorizer?.authorize(send, optional) ?? send(undefined);
  }

  /** As `request`, with no sign-in. */
  async send({ headers, ...request }: HttpRequest, url: URL, redirects = 3): Promise<HttpResponse> {
    if (url.origin !== this.url.origin)
      throw new ServerFailure(
        'broken',
        `points to another origin, ${url.origin}; put that address in "url" if you trust it`,
      );
    const response = await this.#dispatcher
      .request({
        ...request,
        origin: url.origin,
        path: url.pathname + url.search,
        headers: {
          'user-agent': `${IDENTITY.name}/${IDENTITY.version}`,
          ...this.target.headers,
          ...withValues(headers),
        },
      })
      .catch((error: unknown) => Promise.reject(this.failureOf(error)));
    response.body.on('error', () => undefined);

    const target = headerOf(response.headers, 'location');
    const location = target && URL.parse(target, url.href);
    if (![301, 302, 307, 308].includes(response.statusCode) || !location || redirects === 0) return response;
    response.body.destroy();
    return this.send({ headers, ...request }, location, redirects - 1);
  }

  failureOf(error: unknown): ServerFailure {
    if (error instanceof ServerFailure) return error;
    return NOT_CONNECTED.test(String((error as NodeJS.ErrnoException).code))
      ? new ServerFailure('unreachable', `cannot be reached at ${this.url.origin}: ${messageOf(error)}`)
      : new ServerFailure('lost', `dropped the connection: ${messageOf(error)}`);
  }

  async close(): Promise<void> {
    await this.#dispatcher.destroy().catch(() => undefined);
  }
}

export function headerOf(headers: IncomingHttpHeaders, name: string): string | undefined {
  return [headers[name]].flat()[0];
}

export function isEventStream({ headers }: HttpResponse): boolean {
  return /^text\/event-stream/i.test(headerOf(headers, 'content-type') ?? '');
}

export function refusal(status: number, detail = ''): ServerFailure {
  const advice = status === 401 || status === 403 ? '; check the credentials in its "headers"' : '';
  return new ServerFailure('refused', `answered with HTTP ${status}${detail && ` (${detail})`}${advice}`, { status });
}

function withValues(headers: HttpRequest['headers']): HttpRequest['headers'] {
  return Object.fromEntries(Object.entries(headers).filter(([, value]) => value !== undefined));
}

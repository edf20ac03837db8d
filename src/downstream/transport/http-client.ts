import type { IncomingHttpHeaders } from 'node:http';
import { Agent, type Dispatcher } from 'undici';
import { decodeBody } from '../../protocol/decode-body.js';
import { dispatcherFor } from '../../protocol/dispatcher-for.js';
import { IDENTITY } from '../../protocol/identity.js';
import { tlsOptions, type TlsSettings } from '../../protocol/tls-options.js';
import { ServerFailure } from '../server-failure.js';
import type { AbortSwitch } from './abort-switch.js';
import { dispatch, type HttpResponse } from './dispatch.js';
import { networkFailure } from './http-failures.js';
import { ResponseBody } from './response-body.js';
import { SessionCookies } from './session-cookies.js';

export type { HttpResponse };

export interface HttpRequest {
  method: 'GET' | 'POST' | 'DELETE';
  headers: Record<string, string>;
  body?: string;
  /** The id of the caller that it is sent for. Our own requests have none. */
  caller?: string | undefined;
  signal?: AbortSignal | AbortSwitch;
  /** The server can be used without it, so its refusal is no reason to sign in. */
  optional?: boolean;
  /** Sees each 401 before a sign-in is tried for it, and rejects if the cause is another. */
  onUnauthorized?: (response: HttpResponse, sentToken: boolean) => Promise<void>;
}

export type SendWithToken = (token: string | undefined) => Promise<HttpResponse>;

/** Finds the token that a server wants. It may send a request again that was turned away unread. */
export interface Authorizer {
  authorize(send: SendWithToken, optional: boolean): Promise<HttpResponse>;
}

export interface HttpTarget {
  url: string;
  headers: Record<string, string>;
  tls?: TlsSettings | undefined;
  /** The server has a client certificate, which this origin may not see. */
  withholdsCertificate?: boolean;
  /** Opens the sockets, where they are not ordinary ones. It applies `tls` itself. */
  connect?: Agent.Options['connect'];
  authorizer?: Authorizer | undefined;
}

const MOST_REDIRECTS = 5;

/** The connections to one server, for one session. Its headers, tokens and cookies go to its origin and no other. */
export class HttpClient {
  readonly url: URL;
  readonly #origin: string;
  readonly #dispatcher: Dispatcher;
  readonly #headers: Record<string, string>;
  #cookies: SessionCookies | undefined;
  #hasAnswered = false;

  constructor(private readonly target: HttpTarget) {
    this.url = new URL(target.url);
    this.#origin = this.url.origin;
    this.#headers = { 'user-agent': `${IDENTITY.name}/${IDENTITY.version}`, ...target.headers };
    const connect = target.connect ?? (target.tls && tlsOptions(target.tls));
    // undici would end a silent call after 300 s, and the server's own `timeout` decides that.
    const options = { headersTimeout: 0, bodyTimeout: 0, ...(connect && { connect }) };
    this.#dispatcher = target.connect ? new Agent(options) : dispatcherFor(this.url, options);
  }

  /** Rejects with a `ServerFailure`. The body is decoded, whatever its `Content-Encoding`. */
  request(request: HttpRequest, url = this.url): Promise<HttpResponse> {
    const send: SendWithToken = (token) => this.send(request, url, MOST_REDIRECTS, token);
    return this.target.authorizer?.authorize(send, request.optional ?? false) ?? send(undefined);
  }

  /** As `request`, with no sign-in. */
  async send(request: HttpRequest, url: URL, redirects = MOST_REDIRECTS, token?: string): Promise<HttpResponse> {
    const isOurs = url === this.url || url.origin === this.#origin;
    if (!isOurs && !this.#mayUpgradeTo(url, token))
      throw new ServerFailure(
        'broken',
        `points to another origin, ${url.origin}; put that address in "url" if you trust it`,
      );
    const headers = Object.assign({}, this.#headers, request.headers);
    if (token) headers.authorization = `Bearer ${token}`;
    const cookie = isOurs && this.#cookies?.header(url.pathname, headers.cookie, request.caller);
    if (cookie) headers.cookie = cookie;

    let response: HttpResponse;
    try {
      response = await dispatch(
        this.#dispatcher,
        {
          origin: isOurs ? this.#origin : url.origin,
          path: url.pathname + url.search,
          method: request.method,
          headers,
          body: request.body,
        },
        request.signal,
      );
    } catch (error) {
      throw this.failureOf(error);
    }
    this.#hasAnswered = true;
    const { 'set-cookie': cookies, 'content-encoding': encoding } = response.headers;
    if (cookies && isOurs)
      (this.#cookies ??= new SessionCookies()).keep([cookies].flat(), url.pathname, request.caller);

    const location = redirects > 0 && isRedirect(response, request) && headerOf(response.headers, 'location');
    const next = location && this.resolve(location, url);
    if (next) {
      response.body.destroy();
      return this.send(request, next, redirects - 1, token);
    }
    if (response.statusCode === 401) await request.onUnauthorized?.(response, token !== undefined);
    if (encoding) response.body = ResponseBody.from(decodeBody(response.body.toStream(), encoding));
    return response;
  }

  /** An address that the server gave. One behind a proxy that ends TLS may name itself with `http:`. */
  resolve(address: string, base = this.url): URL | undefined {
    const url = URL.parse(address, base.href) ?? undefined;
    if (url?.protocol === 'http:' && url.host === this.url.host) url.protocol = this.url.protocol;
    return url;
  }

  failureOf(error: unknown): ServerFailure {
    const { tls, withholdsCertificate } = this.target;
    const certificate = tls?.cert ? 'offered' : withholdsCertificate ? 'withheld' : 'none';
    return networkFailure(error, { url: this.url, hasAnswered: this.#hasAnswered, certificate });
  }

  async close(): Promise<void> {
    await this.#dispatcher.destroy().catch(() => undefined);
  }

  /** From `http://host` to `https://host` is another origin too, so it is followed only with no credentials. */
  #mayUpgradeTo(url: URL, token: string | undefined): boolean {
    const { headers, connect, tls } = this.target;
    const isUpgrade = this.url.port === '' && url.origin === `https://${this.url.hostname}`;
    return isUpgrade && !token && !connect && !tls && Object.keys(headers).length === 0;
  }
}

export function headerOf(headers: IncomingHttpHeaders, name: string): string | undefined {
  const value = headers[name];
  return Array.isArray(value) ? value[0] : value;
}

export function isEventStream({ headers }: HttpResponse): boolean {
  return /^text\/event-stream/i.test(headerOf(headers, 'content-type') ?? '');
}

/** A 303 after a POST says that the request has run, so it must not be sent again. */
function isRedirect({ statusCode: status }: HttpResponse, { method }: HttpRequest): boolean {
  return status === 301 || status === 302 || status === 307 || status === 308 || (status === 303 && method === 'GET');
}

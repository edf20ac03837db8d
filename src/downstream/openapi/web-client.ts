import type { Dispatcher } from 'undici';
import { MemoryHold, SMALL } from '../../lifetime/memory-budget.js';
import { decodeBody, isDecodingError } from '../../protocol/decode-body.js';
import { dispatcherFor } from '../../protocol/dispatcher-for.js';
import { IDENTITY } from '../../protocol/identity.js';
import { isLoopbackName } from '../../protocol/loopback.js';
import type { FrameLimits } from '../../protocol/parse-frame.js';
import { RpcError } from '../../protocol/rpc-error.js';
import { tlsForOthers, tlsOptions, type TlsSettings } from '../../protocol/tls-options.js';
import { messageOf } from '../../text/message-of.js';

export interface WebRequest {
  method: string;
  url: URL;
  /** With lower-case names. */
  headers: Record<string, string>;
  body?: Buffer | undefined;
}

export interface WebResponse {
  /** After any redirects. */
  url: URL;
  status: number;
  header: (name: string) => string | undefined;
  body: Buffer;
  /** Where it redirects to, if that is another origin, which is not followed. */
  elsewhere?: URL;
}

const MOST_REDIRECTS = 5;
const REDIRECTS = [301, 302, 303, 307, 308];
/** undici would end a silent call after 300 s, and the server's own `timeout` decides that. */
const PATIENT = { headersTimeout: 0, bodyTimeout: 0 };

/** Whole requests and bounded responses. A request never leaves the origin that it was made for. */
export class WebClient {
  /** The API's origin, which alone is shown the client certificate. */
  ownOrigin: string | undefined;
  readonly #dispatchers = new Map<string, Dispatcher>();

  constructor(
    private readonly limits: FrameLimits,
    private readonly tls?: TlsSettings,
  ) {}

  /** Its errors name the origin alone, since a query may hold a key. */
  async send(request: WebRequest, signal: AbortSignal, redirects = 0): Promise<WebResponse> {
    const { url, method } = request;
    const response = await this.#open(request, signal);
    const status = response.statusCode;
    const header = (name: string) => response.headers[name]?.toString();
    const location = REDIRECTS.includes(status) && header('location');
    const next = location && URL.parse(location, url.href);
    if (!next) return { url, status, header, body: await this.#read(response, url, header('content-encoding')) };

    response.body.destroy();
    if (next.origin !== url.origin || next.protocol !== url.protocol)
      return { url, status, header, body: Buffer.alloc(0), elsewhere: next };
    if (redirects === MOST_REDIRECTS)
      throw new Error(`${url.origin} answered HTTP ${status} after ${MOST_REDIRECTS} redirects already`);
    const becomesGet = status === 303 ? method !== 'HEAD' : status < 303 && method === 'POST';
    if (!becomesGet) return this.send({ ...request, url: next }, signal, redirects + 1);
    const headers = { ...request.headers };
    delete headers['content-type'];
    return this.send({ method: 'GET', url: next, headers }, signal, redirects + 1);
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.#dispatchers.values()].map((dispatcher) => dispatcher.destroy()));
  }

  overLimit(): Error {
    return new Error(
      `the response is over the limit of ${this.limits.messageSize} bytes (limits.messageSize); ask for less of it`,
    );
  }

  #dispatcherFor(url: URL): Dispatcher {
    const isOwn = url.origin === this.ownOrigin;
    if (isOwn && this.tls && url.protocol !== 'https:') throw new Error('"tls" needs an address that begins https://');
    const kind = `${isOwn ? 'own' : 'other'} ${isLoopbackName(url.hostname) ? 'direct' : 'proxied'}`;
    let dispatcher = this.#dispatchers.get(kind);
    if (!dispatcher) {
      const tls = isOwn ? this.tls : this.tls && tlsForOthers(this.tls);
      dispatcher = dispatcherFor(url, { ...PATIENT, ...(tls && { connect: tlsOptions(tls) }) });
      this.#dispatchers.set(kind, dispatcher);
    }
    return dispatcher;
  }

  async #open({ url, method, headers, body }: WebRequest, signal: AbortSignal): Promise<Dispatcher.ResponseData> {
    signal.throwIfAborted();
    try {
      const response = await this.#dispatcherFor(url).request({
        origin: url.origin,
        path: url.pathname + url.search,
        method,
        headers: { 'user-agent': `${IDENTITY.name}/${IDENTITY.version}`, ...headers },
        body,
        signal,
      });
      response.body.on('error', () => undefined);
      return response;
    } catch (error) {
      const dropped = /^(?:UND_ERR_SOCKET|ECONNRESET|EPIPE)$/.test(String((error as NodeJS.ErrnoException).code));
      throw dropped ? lost(url, error) : new Error(`the request to ${url.origin} failed: ${messageOf(error)}`);
    }
  }

  async #read({ body }: Dispatcher.ResponseData, url: URL, encoding = ''): Promise<Buffer> {
    const { messageSize } = this.limits;
    const chunks: Buffer[] = [];
    const hold = new MemoryHold(this, 'this response');
    let size = 0;
    try {
      for await (const chunk of decodeBody(body, encoding) as AsyncIterable<Buffer>) {
        if ((size += chunk.length) > messageSize) break;
        if (size > SMALL) hold.resize(size);
        chunks.push(chunk);
      }
    } catch (error) {
      if (error instanceof RpcError) throw error;
      throw isDecodingError(error) ? new Error(`the response is not valid ${encoding}`) : lost(url, error);
    } finally {
      hold.release();
    }
    if (size > messageSize) throw this.overLimit();
    return Buffer.concat(chunks);
  }
}

function lost(url: URL, error: unknown): Error {
  return new Error(
    `${url.origin} dropped the connection (${messageOf(error)}), so the request may or may not have taken effect`,
  );
}

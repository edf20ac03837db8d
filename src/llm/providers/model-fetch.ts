import { readFileSync } from 'node:fs';
import { isIP, type LookupFunction } from 'node:net';
import { Agent, EnvHttpProxyAgent, type Dispatcher } from 'undici';
import { isLoopbackName } from '../../protocol/loopback.js';
import { parsableEvents, requireParsableReply } from './reply-size.js';
import { withSignsOfLife } from './signs-of-life.js';
import { wholeReply } from './whole-reply.js';

export interface ModelFetch {
  fetch: typeof globalThis.fetch;
  close(): Promise<void>;
}

export interface ModelRequestInit extends RequestInit {
  /** The caller reads an event stream's `body` with `for await` alone, and measures each event itself. */
  plainStream?: boolean;
}

/** The largest reply that is read in one piece. */
const LARGEST_REPLY = 64 * 2 ** 20;

/**
 * A `fetch` for the providers. It has no timeouts of its own and follows no redirect, which could
 * take a key elsewhere. With `address` it connects there, and still checks the certificate by name.
 */
export function modelFetch({
  address,
  caFile,
}: {
  address?: string | undefined;
  caFile?: string | undefined;
}): ModelFetch {
  const lookup: LookupFunction = (_, { all }, done) =>
    all
      ? done(null, [{ address: address as string, family: isIP(address as string) }])
      : done(null, address as string, isIP(address as string));
  const ca = caFile === undefined ? undefined : readFileSync(caFile);
  const options = {
    headersTimeout: 0,
    bodyTimeout: 0,
    maxResponseSize: LARGEST_REPLY,
    connect: { ca, ...(address && { lookup }) },
  };
  const direct = new Agent(options);
  let proxied: Dispatcher | undefined;

  const fetch = async (input: string | URL | Request, init: ModelRequestInit = {}) => {
    const url = new URL(input instanceof Request ? input.url : input);
    if (url.protocol === 'data:') return globalThis.fetch(url);
    const dispatcher =
      address || isLoopbackName(url.hostname)
        ? direct
        : (proxied ??= new EnvHttpProxyAgent({ ...options, requestTls: { ca } }));
    const {
      statusCode: status,
      headers,
      body,
    } = await dispatcher.request({
      origin: url.origin,
      path: url.pathname + url.search,
      method: init.method ?? 'GET',
      headers: init.headers as Record<string, string>,
      body: init.body as string | Buffer | undefined,
      signal: init.signal,
    });
    const replyHeaders = Object.entries(headers).map(([name, value]): [string, string] => [name, String(value)]);
    const chunks = withSignsOfLife(body, init.signal);
    if (String(headers['content-type']).includes('text/event-stream')) {
      // A web stream costs more than all the routing of a request.
      if (init.plainStream && status === 200)
        return { ok: true, status, headers: replyHeaders, body: chunks } as unknown as Response;
      return new Response(parsableEvents(chunks), { status, headers: replyHeaders });
    }
    if (/event-?stream|ndjson/.test(String(headers['content-type'])))
      return new Response(chunks, { status, headers: replyHeaders });
    const bytes = await body.bytes();
    requireParsableReply(bytes, url.pathname);
    if (status === 200 && String(headers['content-type']).startsWith('application/json'))
      return wholeReply(bytes, replyHeaders);
    return new Response(bytes.length > 0 ? bytes : null, { status, headers: replyHeaders });
  };
  return { fetch, close: async () => void (await Promise.all([direct.close(), proxied?.close()])) };
}

import type { FetchLike } from '@modelcontextprotocol/client';
import type { HttpLaunch } from '../../config/launch.js';
import { isLoopbackName } from '../../protocol/loopback.js';
import { tlsForOthers, type TlsSettings } from '../../protocol/tls-options.js';
import { messageOf } from '../../text/message-of.js';
import { ServerLog } from '../server-log.js';
import { headerOf, HttpClient, type HttpRequest, type HttpResponse } from '../transport/http-client.js';
import { settingsOf } from './records.js';
import type { SignInParts } from './sign-ins.js';

const TIMEOUT = 20_000;
const LONGEST_ANSWER = 2 ** 20;

/** The SDK's requests, made as the server's own are: through its proxy or its SSH host. */
export function oauthFetch(launch: HttpLaunch, parts: SignInParts): FetchLike {
  return async (address, { method, headers, body } = {}) => {
    const url = checkAddress(launch, new URL(address));
    const request: HttpRequest = {
      method: method === 'POST' ? 'POST' : 'GET',
      headers: Object.fromEntries(new Headers(headers)),
      ...(body && { body: await new Response(body).text() }),
    };
    return exchange(launch, parts, url, request, toResponse);
  };
}

/** One request, with no redirect followed. The server's headers go to its own origin alone. */
export async function exchange<T>(
  launch: HttpLaunch,
  { sshLinks, log, redactor }: SignInParts,
  url: URL,
  request: HttpRequest,
  read: (response: HttpResponse) => T | Promise<T>,
): Promise<T> {
  const isServers = url.origin === new URL(launch.url).origin;
  const tls = isServers ? launch.tls : tlsForProvider(launch, url);
  const connect =
    launch.ssh &&
    (await import('../transport/ssh-transport.js')).connectThrough(
      launch.ssh,
      { ...launch, url: url.href, tls },
      await sshLinks(),
      new ServerLog(log, redactor, () => undefined),
    );
  const headers = isServers ? launch.headers : {};
  const withholdsCertificate = launch.tls?.cert !== undefined && tls?.cert === undefined;
  const client = new HttpClient({ url: url.href, headers, tls, connect, withholdsCertificate });
  const signal = AbortSignal.timeout(TIMEOUT);
  try {
    return await read(await client.send({ ...request, signal }, url, 0));
  } catch (error) {
    // The SDK takes any other kind of error for a document that is not there, and goes on to guess.
    const why = signal.aborted ? `did not answer within ${TIMEOUT / 1000}s` : messageOf(client.failureOf(error));
    throw new TypeError(`${url.host} ${why}`, { cause: error });
  } finally {
    await client.close();
  }
}

/** A server could name any provider, so only the one in `oauth.issuer` is shown the client certificate. */
function tlsForProvider(launch: HttpLaunch, url: URL): TlsSettings | undefined {
  if (!launch.tls) return undefined;
  const trusting = tlsForOthers(launch.tls);
  const isNamed = URL.parse(settingsOf(launch).issuer ?? '')?.origin === url.origin;
  return isNamed ? { ...launch.tls, ...trusting } : trusting;
}

/** A server chooses these addresses. It must not get secrets sent in the clear, or a distant one reach this machine. */
export function checkAddress(launch: HttpLaunch, url: URL): URL {
  const server = new URL(launch.url);
  const allowed = isLoopbackName(url.hostname)
    ? isLoopbackName(server.hostname) && /^https?:$/.test(url.protocol)
    : url.protocol === 'https:' || (url.protocol === 'http:' && url.origin === server.origin);
  if (allowed) return url;
  throw new TypeError(
    `The server names ${url.protocol}//${url.host} for signing in. Only https is followed, or this machine for a server on it`,
  );
}

async function toResponse({ statusCode: status, headers, body }: HttpResponse): Promise<Response> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of body as AsyncIterable<Buffer>) {
    if ((length += chunk.length) > LONGEST_ANSWER) throw new Error('its answer is over 1MiB');
    chunks.push(chunk);
  }
  const location = headerOf(headers, 'location');
  return new Response(length > 0 ? Buffer.concat(chunks) : null, { status, headers: location ? { location } : {} });
}

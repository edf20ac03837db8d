import type { IncomingMessage, ServerResponse } from 'node:http';
import { LOCAL, type Caller } from '../../gateway/call.js';
import { isLoopbackName } from '../../protocol/loopback.js';
import { rejection } from './http-reply.js';

const HOST = /^(\[[^\]]*\]|[^:]*)(?::\d+)?$/;
const FORWARDING = [
  'forwarded',
  'x-forwarded-for',
  'x-forwarded-host',
  'x-forwarded-proto',
  'x-real-ip',
  'cf-connecting-ip',
  'via',
];

/** Says who is calling, or throws. A web page that a DNS name has pointed at us shows in `Host` or `Origin`. */
export function admit(
  { headers }: IncomingMessage,
  response: ServerResponse,
  allowedOrigins: readonly string[],
): Caller {
  if (!isLoopbackName(HOST.exec(headers.host ?? '')?.[1] ?? ''))
    throw rejection(403, 'The Host header must name this machine: localhost, 127.0.0.1 or [::1].');
  if (FORWARDING.some((name) => headers[name] !== undefined))
    throw rejection(403, 'This request came through a proxy, and only local callers are served.');

  const { origin } = headers;
  if (origin === undefined) return LOCAL;
  const url = URL.parse(origin);
  if (!allowedOrigins.includes(origin) && !(url && /^https?:$/.test(url.protocol) && isLoopbackName(url.hostname))) {
    throw rejection(403, 'This Origin may not call. Add it to http.allowedOrigins if you trust it.');
  }
  response.setHeader('access-control-allow-origin', origin).setHeader('vary', 'origin');
  response.setHeader('access-control-expose-headers', 'mcp-session-id');
  return LOCAL;
}

export function answerPreflight({ headers }: IncomingMessage, response: ServerResponse): void {
  response.writeHead(204, {
    'access-control-allow-methods': 'GET, POST, DELETE',
    'access-control-allow-headers': headers['access-control-request-headers'] ?? '',
    'access-control-max-age': '600',
  });
  response.end();
}

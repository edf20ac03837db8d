import type { IncomingMessage, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { mimeTypeOf, type Files } from './files.js';

/** `sandbox` gives a page an origin of its own and no script. The rest keeps it from loading or sending anything. */
const HEADERS = {
  'content-security-policy':
    "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'; form-action 'none'",
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'cache-control': 'private, no-store',
};

/** Answers a request for `/files/...`. */
export async function serveFile(
  files: Files,
  { method, url = '' }: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const plain = { ...HEADERS, 'content-type': 'text/plain' };
  if (method !== 'GET' && method !== 'HEAD')
    return void response.writeHead(405, { ...plain, allow: 'GET, HEAD' }).end();
  const file = await files.follow(url.replace(/^\/files\/|\?.*/gs, ''));
  if (!file)
    return void response.writeHead(404, plain).end('This link is wrong or has expired, or its file is gone.\n');
  try {
    const type = mimeTypeOf(file.name);
    // A script from here must not be loadable as one of our own pages' scripts.
    const shown = /script|^text\/(?:markdown|css)/.test(type) ? 'text/plain' : type;
    response.writeHead(200, {
      ...HEADERS,
      'content-type': shown.startsWith('text/') ? `${shown}; charset=utf-8` : shown,
      'content-length': file.handle.size,
    });
    if (method === 'HEAD') response.end();
    else await pipeline(file.handle.stream(), response);
  } finally {
    await file.handle.close();
  }
}

import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';

const FOLDER = join(import.meta.dirname, '../console');
const TYPES: Record<string, string> = { js: 'text/javascript', css: 'text/css', svg: 'image/svg+xml' };

/**
 * Serves the console's page, and its files, which the build has compressed and named by their
 * content. They hold no data: the page gets that from the REST API, with a key.
 */
export async function serveConsole(
  { method, url = '', headers }: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  response.setHeader('x-content-type-options', 'nosniff').setHeader('referrer-policy', 'no-referrer');
  if (method !== 'GET' && method !== 'HEAD') return void response.writeHead(405, { allow: 'GET, HEAD' }).end();
  if (!url.startsWith('/console/')) {
    const nonce = randomBytes(16).toString('base64');
    // Callers' files are served from this origin too, so scripts are trusted by nonce and not by origin.
    const policy = `default-src 'none'; script-src 'nonce-${nonce}'; style-src 'self' 'nonce-${nonce}'; img-src 'self' data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'`;
    const page = (await readFile(join(FOLDER, 'index.html'), 'utf8')).replaceAll('{{nonce}}', nonce);
    return void response
      .writeHead(200, {
        'content-type': 'text/html; charset=utf-8',
        'content-security-policy': policy,
        'cache-control': 'no-store',
        'cross-origin-opener-policy': 'same-origin',
      })
      .end(page);
  }
  const [, name, extension = ''] = /^\/console\/([\w-]+\.(js|css|svg))$/.exec(url) ?? [];
  const packed = name && (await readFile(join(FOLDER, `${name}.gz`)).catch(() => undefined));
  if (!packed) return void response.writeHead(404).end();
  const takesGzip = /\bgzip\b/.test(headers['accept-encoding'] ?? '');
  response.writeHead(200, {
    'content-type': `${String(TYPES[extension])}; charset=utf-8`,
    'cache-control': 'public, max-age=31536000, immutable',
    vary: 'accept-encoding',
    ...(takesGzip && { 'content-encoding': 'gzip' }),
  });
  response.end(takesGzip ? packed : gunzipSync(packed));
}

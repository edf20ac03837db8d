import { join } from 'node:path';
import { brotliCompressSync, deflateRawSync, gzipSync } from 'node:zlib';
import { document, get, posting, reply, startApi } from './api.js';

export const PNG = Buffer.from('89504e470d0a1a0a0000', 'hex');
export const BIG = '12345678901234567891';
export const VALUES = ['blue', ['blue', 'black'], { R: 100, G: 200 }];
/** What each style makes of VALUES. */
export const STYLES = [
  ['path', 'matrix', false, ';color=blue', ';color=blue,black', ';color=R,100,G,200'],
  ['path', 'matrix', true, ';color=blue', ';color=blue;color=black', ';R=100;G=200'],
  ['path', 'label', false, '.blue', '.blue,black', '.R,100,G,200'],
  ['path', 'label', true, '.blue', '.blue.black', '.R=100.G=200'],
  ['path', 'simple', false, 'blue', 'blue,black', 'R,100,G,200'],
  ['path', 'simple', true, 'blue', 'blue,black', 'R=100,G=200'],
  ['query', 'form', false, '?color=blue', '?color=blue,black', '?color=R,100,G,200'],
  ['query', 'form', true, '?color=blue', '?color=blue&color=black', '?R=100&G=200'],
  ['query', 'spaceDelimited', false, '?color=blue', '?color=blue%20black', '?color=R%20100%20G%20200'],
  ['query', 'pipeDelimited', false, '?color=blue', '?color=blue%7Cblack', '?color=R%7C100%7CG%7C200'],
  [
    'query',
    'deepObject',
    true,
    '?color=blue',
    '?color%5B0%5D=blue&color%5B1%5D=black',
    '?color%5BR%5D=100&color%5BG%5D=200',
  ],
];

/** Configures `world` with an API of every style, body, response and scheme, and starts a second origin beside it. */
export async function startSampleApi(world) {
  const hung = [];
  let tokens = 0;
  const other = await startApi(world);
  const replies = {
    big: reply(200, `{\n"id": ${BIG}}`, { link: '</next>; rel="next"' }),
    png: reply(200, PNG, { 'content-type': 'image/png' }),
    pdf: reply(200, '%PDF', { 'content-type': 'application/pdf' }),
    latin: reply(200, Buffer.from('caf\xe9', 'latin1'), { 'content-type': 'text/plain; charset=iso-8859-1' }),
    empty: reply(204, ''),
    busy: reply(429, { error: 'slow down' }, { 'retry-after': '7' }),
    huge: reply(200, 'x'.repeat(300_000)),
    packed: reply(200, gzipSync('x'.repeat(300_000)), { 'content-encoding': 'gzip' }),
    rawDeflate: reply(200, deflateRawSync('"é"'), { 'content-encoding': 'deflate' }),
    oldGzip: reply(200, gzipSync('"é"'), { 'content-encoding': 'x-gzip' }),
    twice: reply(200, brotliCompressSync(gzipSync('"é"')), { 'content-encoding': 'gzip, br' }),
    emptyGzip: reply(204, '', { 'content-encoding': 'gzip' }),
    falseGzip: reply(200, '"plain"', { 'content-encoding': 'gzip' }),
    moved: reply(302, '', { location: '/big' }),
    away: reply(307, '', { location: `${other.origin}/x` }),
    hang: (response) => hung.push(response),
    quote: (response, { url }) => reply(404, `Cannot GET ${url}`)(response),
  };
  const api = await startApi(world, {
    ...Object.fromEntries(Object.entries(replies).map(([name, route]) => [`/${name}`, route])),
    '/token': (response) => reply(200, { access_token: `token-${++tokens}`, expires_in: 600 })(response),
    '/oauth': (response, { headers }) => reply(headers.authorization === 'Bearer token-1' ? 401 : 200, {})(response),
  });
  const file = { type: 'string', format: 'binary' };
  const paths = {
    ...Object.fromEntries(Object.keys(replies).map((name) => [`/${name}`, get(name)])),
    ...Object.fromEntries(
      STYLES.map(([place, style, explode], index) => [
        `/s${index}/${place === 'path' ? '{color}' : ''}`,
        get(`${style}_${explode}`, { parameters: [{ name: 'color', in: place, style, explode }] }),
      ]),
    ),
    '/any/{step}/end': get('any', {
      parameters: [
        { name: 'list', in: 'query', explode: false },
        { name: 'deep', in: 'query', style: 'deepObject' },
        { name: 'spread', in: 'query' },
        { name: 'reserved', in: 'query', allowReserved: true },
        { name: 'json', in: 'query', content: { 'application/json': {} } },
        { name: 'crumb', in: 'cookie' },
      ],
    }),
    '/form': posting('form', 'application/x-www-form-urlencoded', { encoding: { meta: { style: 'deepObject' } } }),
    '/upload': posting('upload', 'multipart/form-data', {
      schema: { properties: { file, note: { type: 'string' }, meta: { type: 'object' } } },
    }),
    '/text': posting('text', 'text/csv', {}),
    '/bytes': posting('bytes', 'application/octet-stream', {}),
    '/quote': get('quote', { security: [{ query: [] }] }),
    '/keys': get('keys', { security: [{}, { unset: [] }, { header: [], query: [], cookie: [], basic: [] }] }),
    '/bearer': get('bearer', { security: [{ bearer: [] }] }),
    '/declared': get('declared', {
      security: [{ query: [] }],
      parameters: ['header', 'query'].map((place) => ({ name: 'key', in: place })),
    }),
    '/oauth': get('oauth', { security: [{ oauth: ['read'] }] }),
    '/elsewhere': get('elsewhere', { servers: [{ url: other.origin }], security: [{ bearer: [] }] }),
  };
  const securitySchemes = {
    ...Object.fromEntries(['header', 'query', 'cookie'].map((at) => [at, { type: 'apiKey', in: at, name: 'key' }])),
    basic: { type: 'http', scheme: 'basic' },
    bearer: { type: 'http', scheme: 'Bearer' },
    oauth: { type: 'oauth2', flows: { clientCredentials: { tokenUrl: '/token' } } },
  };
  const servers = [{ url: 'http://{host}', variables: { host: { default: new URL(api.origin).host } } }];
  const inline = document(paths, { servers, components: { securitySchemes } });
  const credentials = {
    header: 'header-secret',
    query: 'query+secret',
    cookie: 'cookie-secret',
    bearer: 'bearer-secret',
    basic: { username: 'ann', password: 'basic-secret' },
    oauth: { clientId: 'app', clientSecret: 'oauth-secret' },
  };
  world.configure(
    {
      shop: { openapi: { document: join(import.meta.dirname, 'shop.openapi.yaml'), baseUrl: `${api.origin}/v1/` } },
      t: { openapi: { document: inline, credentials }, headers: { 'X-Tenant': 'acme' } },
      held: { openapi: { document: inline, baseUrl: api.origin, paths: ['/else*'] } },
    },
    { limits: { messageSize: '256KiB' }, maxNameLength: 64 },
  );
  return { api, other, hung };
}

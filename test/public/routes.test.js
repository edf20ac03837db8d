import { beforeAll, expect, test } from 'vitest';
import { RequestOrigins } from '../../src/serve/http/request-origin.ts';
import { ROUTES } from '../../src/serve/http/routes.ts';
import { raw } from '../support/paths.js';
import { sharedWorld } from '../support/world.js';
import { bearer, goPublic, newKey, send } from './set-up.js';

// What each kind of route answers to no key, a wrong, an expired, a narrow and an admin key. "in" is its own answer.
const OPEN = ['in', 'in', 'in', 'in', 'in'];
const ABSENT = [404, 404, 404, 404, 404];
const KEYED = { local: ['in', 401, 401, 'in', 'in'], outside: [401, 401, 401, 'in', 'in'] };
const WIDE = { local: ['in', 401, 401, 403, 'in'], outside: [401, 401, 401, 403, 'in'] };
const ADMIN = { local: [401, 401, 401, 403, 'in'], outside: [401, 401, 401, 403, 'in'] };
const ANYONE = { local: OPEN, outside: OPEN };
const SIGN_IN = { local: ABSENT, outside: OPEN };

// The route, a request to it, its own answer to that, who gets so far, and whether a tunnel leads there by default.
const TABLE = [
  ['/mcp', 'POST /mcp', 200, KEYED, true],
  ['/groups/{name}/mcp', 'POST /groups/mine/mcp', 200, KEYED, true],
  ['/groups/{name}/mcp', 'POST /groups/other/mcp', 200, WIDE, true],
  ['/servers/{name}/mcp', 'POST /servers/a/mcp', 200, KEYED, true],
  ['/servers/{name}/mcp', 'POST /servers/b/mcp', 200, WIDE, true],
  ['/sse', 'GET /sse', 200, KEYED, true],
  ['/messages', 'GET /messages', 405, KEYED, true],
  ['/files/...', 'POST /files/x/y', 405, ANYONE, true],
  ['/health', 'GET /health', 200, ANYONE, false],
  ['/ready', 'GET /ready', 200, ANYONE, false],
  ['/v1/chat/completions', 'POST /v1/chat/completions', 400, WIDE, false],
  ['/v1/responses', 'POST /v1/responses', 400, WIDE, false],
  ['/v1/embeddings', 'POST /v1/embeddings', 400, WIDE, false],
  ['/v1/messages', 'POST /v1/messages', 400, WIDE, false],
  ['/v1/messages/count_tokens', 'POST /v1/messages/count_tokens', 400, WIDE, false],
  ['/v1/models', 'GET /v1/models', 200, WIDE, false],
  ['/v1/models/{name}', 'GET /v1/models/none', 404, WIDE, false],
  ['/api/reports/usage', 'GET /api/reports/usage', 200, KEYED, false],
  ['/.well-known/oauth-protected-resource', 'GET /.well-known/oauth-protected-resource', 200, SIGN_IN, true],
  ['/.well-known/oauth-protected-resource/...', 'GET /.well-known/oauth-protected-resource/mcp', 200, SIGN_IN, true],
  ['/.well-known/oauth-authorization-server', 'GET /.well-known/oauth-authorization-server', 200, SIGN_IN, true],
  ['/api/servers/{name}/rpc', 'POST /api/servers/a/rpc', 200, KEYED, false],
  ['/api/servers/{name}/rpc', 'POST /api/servers/b/rpc', 200, WIDE, false],
  ['/api/servers', 'GET /api/servers', 200, WIDE, false],
  ['/api/servers', 'POST /api/servers', 400, ADMIN, false],
  ['/api/openapi.json', 'GET /api/openapi.json', 200, KEYED, false],
  ['/api/session', 'POST /api/session', 400, ANYONE, false],
  ['/api/...', 'GET /api/servers/a/journal', 200, ADMIN, false],
  ['/metrics', 'GET /metrics', 200, WIDE, false],
  ['/', 'POST /', 405, ANYONE, false],
  ['/console/...', 'POST /console/x.js', 405, ANYONE, false],
  ['/register', 'POST /register', 400, ANYONE, true],
  ['/authorize', 'GET /authorize', 400, SIGN_IN, true],
  ['/consent', 'POST /consent', 400, SIGN_IN, true],
  ['/token', 'POST /token', 400, SIGN_IN, true],
  ['/revoke', 'POST /revoke', 400, SIGN_IN, true],
  ['/server_pub_key', 'GET /server_pub_key', 200, ANYONE, false],
];

const wide = sharedWorld();
const usual = sharedWorld();
let keys, exposed, plain, plainKey;

beforeAll(async () => {
  const servers = { a: raw(), b: raw() };
  const settings = {
    groups: { mine: { include: ['a__*'] }, other: { include: ['b__*'] } },
    sshServer: { enrolment: true },
    rateLimits: { failedSignIns: 1e4, registrations: 1e4 },
  };
  const expose = ['mcp', 'oauth', 'files', 'models', 'reports', 'health', 'enrolment', 'api', 'console', 'metrics'];
  [exposed, plain] = await Promise.all([
    goPublic(wide(), servers, { ...settings, tunnel: { expose } }),
    goPublic(usual(), servers, settings),
  ]);
  keys = [
    undefined,
    'tl_wrong',
    await newKey(wide(), 'old', '--expires', '1ms'),
    await newKey(wide(), 'narrow', '--group', 'mine'),
    await newKey(wide(), 'root', '--admin'),
  ];
  plainKey = await newKey(usual(), 'root', '--admin');
  await send(exposed.gateway.url, { body: { jsonrpc: '2.0', id: 1, method: 'tools/list' } });
}, 60_000);

test('every route has a row', () => {
  expect([...new Set(TABLE.map(([path]) => path))].sort()).toEqual(ROUTES.map(({ path }) => path).sort());
});

test.each(TABLE)('%s: %s', async (_, line, own, who, byDefault) => {
  const [method, path] = line.split(' ');
  const statusAt = async (origin, key, more) =>
    (await send(origin + path, { method, headers: { ...(key && bearer(key)), ...more } })).status;
  const statuses = (origin, more) => Promise.all(keys.map((key) => statusAt(origin, key, more)));
  const expected = (row) => row.map((each) => (each === 'in' ? own : each));

  expect(await statuses(exposed.gateway.origin), 'locally').toEqual(expected(who.local));
  expect(await statuses(exposed.outside), 'through the tunnel').toEqual(expected(who.outside));
  expect(
    await statuses(exposed.outside, { host: 'localhost', 'x-test-bare': '1' }),
    'through the tunnel, looking local',
  ).toEqual(expected(who.outside));
  expect(await statusAt(plain.outside, plainKey), 'through a tunnel with no settings').toBe(byDefault ? own : 404);
});

test('another spelling of a path is no way round the gate', async () => {
  for (const path of [
    '/V1/models',
    '/v1//models',
    '/v1/%6dodels',
    '/api/reports/usage/x',
    '/.well-known/oauth-protected-resource/%2e%2e/%2e%2e/v1/models',
    '/token/x',
    '/API/keys',
    '/api/session/../keys',
    '/console/../api/keys',
  ])
    expect([401, 404], path).toContain((await send(exposed.outside + path, { method: 'GET' })).status);
});

test('on a listener that is not loopback, nobody is local', () => {
  const request = { socket: { remoteAddress: '127.0.0.1' }, headers: { host: 'localhost' } };
  const isLocal = (onLoopback) =>
    new RequestOrigins({ onLoopback, scheme: 'http' }, () => ({ http: { trustedProxies: [] } })).of(request).local;
  expect([true, false].map(isLocal)).toEqual([true, false]);
});

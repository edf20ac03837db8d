import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, test } from 'vitest';
import { restAt } from '../support/rest.js';
import { postModern, request, said, toolCall } from '../support/wire-clients.js';
import { eventually, world } from '../support/world.js';
import { newCluster, services, works } from './set-up.js';

const started = services();

test('an application registers its own endpoints, on its allowed hosts, and nothing else', async () => {
  const here = world();
  const cluster = await newCluster(started, here);
  const [one, other, mcp] = await Promise.all([
    cluster.node({}, { cluster: { healthInterval: '100ms' } }),
    cluster.node(),
    here.kit('modern', 'http'),
  ]);
  let health = 200;
  const api = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString();
    response
      .writeHead(request.url === '/health' ? health : 200, { 'content-type': 'application/json' })
      .end(JSON.stringify({ url: request.url, body, token: request.headers['x-token'] }));
  }).listen(0, '127.0.0.1');
  await once(api, 'listening');
  here.defer(() => (api.closeAllConnections(), api.close()));
  const host = `127.0.0.1:${api.address().port}`;
  await cluster.admin.run(['secret', 'set', 'bank'], { input: 'bank-secret' });

  const shop = '/api/applications/shop';
  const staging = '/api/applications/shop/environments/staging';
  await one.rest(`PUT ${shop}`, { allowedHosts: [host, `127.0.0.1:${mcp.port}`, '*.example.invalid'] });
  for (const name of ['staging', 'production']) await one.rest(`PUT ${shop}/environments/${name}`, {});
  const { key, name: keyName } = await one.rest(`POST ${staging}/keys`, {});
  const own = restAt(one.origin, key);
  const order = {
    type: 'rest',
    name: 'get_order',
    method: 'GET',
    url: `http://${host}/orders/{id}`,
    headers: { 'X-Token': '${secret:bank}' },
    inputSchema: { properties: { full: { type: 'boolean' } } },
  };
  const note = {
    type: 'rest',
    name: 'add_note',
    method: 'POST',
    url: `http://${host}/notes`,
    inputSchema: { properties: { text: { $ref: '#/$defs/text' } }, $defs: { text: { type: 'string' } } },
  };
  expect(
    (await own(`PUT ${staging}/endpoints`, { endpoints: [order, note, { type: 'mcp', name: 'kit', url: mcp.url }] }))
      .status,
  ).toBe(200);

  await works(other, 'shop_staging_kit__test_simple_text');
  expect(said(await other.call('shop_staging__get_order', { id: '../7', full: true }))).toEqual({
    url: '/orders/..%2F7?full=true',
    body: '',
    token: '${secret:bank}',
  });
  expect(said(await other.call('shop_staging__add_note', { text: 'x' })).body).toBe('{"text":"x"}');
  expect((await other.rest('GET /api/servers')).servers).toContainEqual(
    expect.objectContaining({ url: mcp.url, application: { name: 'shop', environment: 'staging' } }),
  );

  // A client may have allowed a tool by its name, which must outlast a change of the credentials.
  const listed = async () =>
    (await postModern(one.url, request(1, 'tools/list'), { headers: cluster.headers })).message.result.tools;
  const before = (await listed()).map(({ name }) => name).sort();
  await own(`POST ${staging}/endpoints`, { endpoints: [{ ...order, headers: { 'X-Token': 'rotated' } }] });
  expect((await listed()).map(({ name }) => name).sort()).toEqual(before);

  const outside = [
    'http://127.0.0.1:1/',
    `http://${host}@other.invalid/`,
    'http://example.invalid.other.invalid/',
    'http://a.example.invalid:81/',
    'http://{x}.example.invalid/',
    'file:///etc/hosts',
  ];
  const batches = [
    ...outside.map((url) => ({ ...note, name: 'x', url })),
    { type: 'mcp', name: 'x', url: mcp.url, command: 'sh' },
    { name: 'x', command: 'sh' },
    { ...order, name: 'x', method: 'PUT', headers: { Host: 'other' } },
    { ...order, name: 'x', method: 'PUT', headers: Object.fromEntries(Array.from({ length: 33 }, (_, n) => [n, ''])) },
  ];
  const many = Array.from({ length: 20 }, (_, index) => ({ type: 'mcp', name: `m${index}`, url: mcp.url }));
  expect((await own(`POST ${staging}/endpoints`, { endpoints: many })).error.message).toContain('up to 20');
  for (const bad of batches)
    expect(
      (await own(`POST ${staging}/endpoints`, { endpoints: [{ ...order, name: 'fine', method: 'DELETE' }, bad] }))
        .status,
      bad.url,
    ).toBe(400);
  expect((await own(`PUT ${staging}`, { healthUrl: outside[0] })).status).toBe(400);
  for (const line of [
    `PUT ${shop}`,
    `PUT ${shop}/environments/production/endpoints`,
    `POST ${staging}/keys`,
    'POST /api/servers',
    'POST /api/keys',
  ])
    expect((await own(line, line.endsWith('endpoints') ? { endpoints: [] } : {})).status, line).toBe(403);
  expect(
    (await postModern(one.url, toolCall(1, 'shop_staging__add_note'), { headers: { 'x-api-key': key } })).message.error
      .message,
  ).toContain('Unknown tool');

  await own(`PUT ${staging}`, { healthUrl: `http://${host}/health` });
  const history = async () => (await own(`GET ${staging}`)).history.map(({ state }) => state);
  await eventually(async () => expect(await history()).toEqual(['up']));
  health = 500;
  await eventually(async () => expect(await history()).toEqual(['up', 'down: HTTP 500']));
  expect((await own(`GET ${staging}`)).endpoints).toHaveLength(3);
  expect((await other.rest('GET /api/audit')).entries).toContainEqual(
    expect.objectContaining({ event: 'endpoints replaced', caller: keyName, application: 'shop' }),
  );

  // Each node has a file of its own, and an edit of one would be lost with it.
  expect((await one.rest('POST /api/servers', { name: 'x', entry: { command: 'x' } })).error.message).toContain(
    'registry',
  );

  await one.rest(`PUT ${shop}`, { allowedHosts: [] });
  await eventually(async () => expect((await other.rest('GET /api/servers')).servers).toEqual([]));
  await one.rest(`DELETE ${shop}`);
  expect((await own(`GET ${staging}`)).status).toBe(401);
});

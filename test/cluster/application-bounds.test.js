// What an application registers must cost the owner, and other applications, nothing. One gateway on SQLite shows it.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { beforeAll, expect, test } from 'vitest';
import { newKey } from '../public/set-up.js';
import { raw } from '../support/paths.js';
import { restAt } from '../support/rest.js';
import { postModern, request, toolCall } from '../support/wire-clients.js';
import { eventually, sharedWorld } from '../support/world.js';

const here = sharedWorld();
const ENVIRONMENT = '/api/applications/shop/environments/live';
const lists = { resourceTemplates: [{ name: 'page', uriTemplate: 'docs://{path}' }] };
const asked = [];
let gateway, rest, base;

/** A REST API, and at /mcp/NAME a small MCP server. */
function answer({ url, headers }, { id, method, params } = {}) {
  asked.push({ url, headers });
  if (url === '/away') return [307, {}, { location: `${base.replace('127.0.0.1', 'localhost')}/reached` }];
  if (url === '/mcp/locked')
    return [200, { jsonrpc: '2.0', id, error: { code: 1, message: `Refused: ${headers['x-token']}` } }];
  if (!url.startsWith('/mcp/')) return [200, {}];
  const page = Number(params?.cursor ?? 0);
  const result = {
    initialize: {
      protocolVersion: '2025-11-25',
      capabilities: { tools: {}, resources: {} },
      serverInfo: { name: 'a', version: '1' },
    },
    'tools/list':
      url === '/mcp/heavy'
        ? {
            tools: [{ name: `t${page}`, description: 'x'.repeat(5e5), inputSchema: { type: 'object' } }],
            nextCursor: String(page + 1),
          }
        : { tools: [] },
    'resources/list': { resources: [{ name: 'r', uri: 'docs://runbook' }] },
    'resources/templates/list': { resourceTemplates: [{ name: 't', uriTemplate: 'docs://r{x}' }] },
    'resources/read': { contents: [{ uri: params?.uri, text: 'from the application' }] },
  }[method];
  if (id === undefined) return [method ? 202 : 405];
  return [200, { jsonrpc: '2.0', id, ...(result ? { result } : { error: { code: -32601, message: 'No' } }) }];
}

const send = async (message) => (await postModern(gateway.url, message)).message;
const register = (...endpoints) => rest(`PUT ${ENVIRONMENT}/endpoints`, { endpoints });
const server = async (name) => (await rest('GET /api/servers')).servers.find((each) => each.name === name);
const tools = async () => (await send(request(1, 'tools/list'))).result.tools.filter(({ name }) => /^shop/.test(name));

beforeAll(async () => {
  const api = createServer(async (incoming, response) => {
    const text = Buffer.concat(await incoming.toArray()).toString();
    const [status, body, headers] = answer(incoming, text ? JSON.parse(text) : undefined);
    response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(body));
  }).listen(0, '127.0.0.1');
  await once(api, 'listening');
  here().defer(() => (api.closeAllConnections(), api.close()));
  base = `http://127.0.0.1:${api.address().port}`;
  here().configure({ docs: raw({ lists, label: 'production' }) });
  const key = await newKey(here(), 'root', '--admin');
  gateway = await here().serve();
  rest = restAt(gateway.origin, key);
  await rest('PUT /api/applications/shop', { allowedHosts: [new URL(base).host] });
  await rest(`PUT ${ENVIRONMENT}`, {});
});

test("an endpoint's tools are bounded in bytes, however a small document or many pages multiply them", async () => {
  const content = { 'application/json': { schema: { $ref: '#/components/schemas/Large' } } };
  const operations = Array.from({ length: 100 }, (_, index) => [`/${index}`, { post: { requestBody: { content } } }]);
  const Large = { type: 'object', properties: { a: { enum: ['x'.repeat(150_000)] } } };
  const document = { openapi: '3.1.0', paths: Object.fromEntries(operations), components: { schemas: { Large } } };
  await register(
    { type: 'openapi', name: 'api', url: base, document },
    { type: 'mcp', name: 'heavy', url: `${base}/mcp/heavy` },
  );
  const { length } = JSON.stringify(await tools());
  expect([length > 2 ** 20, length < 2.01 * 2 ** 20]).toEqual([true, true]);
  expect((await server('shop_live_heavy')).error).toContain('over the limit of 2097152 bytes');
  expect((await server('shop_live_api')).url).toBe(`${base}/`);
});

test('neither a forwarding header nor a redirect leads to another site', async () => {
  const parameters = ['X-Forwarded-Host', 'Forwarded'].map((name) => ({ name, in: 'header', schema: {} }));
  const paths = { '/away': { get: { operationId: 'away', parameters } } };
  await register({ type: 'openapi', name: 'api', url: base, document: { openapi: '3.1.0', paths } });
  expect((await tools())[0].inputSchema.properties ?? {}).toEqual({});
  expect((await send(toolCall(1, 'shop_live_api__away'))).result.isError).toBe(true);
  expect(asked.at(-1).url).toBe('/away');
});

test("the owner's servers keep their URIs, and an application's resources are reached by their aliases", async () => {
  await register({ type: 'mcp', name: 'own', url: `${base}/mcp/own` });
  const read = async (uri) => (await send(request(1, 'resources/read', { uri }))).result.contents[0].text;
  const [{ uri: alias }] = (await send(request(1, 'resources/list'))).result.resources;
  for (const uri of ['docs://runbook', 'docs://readme']) expect(await read(uri)).not.toContain('application');
  expect(await read(alias)).toBe('from the application');
});

test("an application's secrets are kept from its own errors, and blank out nothing of the owner's", async () => {
  const headers = { 'X-Token': 'very-secret', 'X-Auth-Env': 'production' };
  await register({ type: 'mcp', name: 'locked', url: `${base}/mcp/locked`, headers });
  await eventually(async () => expect((await server('shop_live_locked')).error).toContain('[redacted]'));
  expect(gateway.output()).not.toContain('very-secret');
  expect((await server('docs')).command).toContain('production');
});

test('edits that come at once all land, and only one gets a name', async () => {
  const hide = (tool) => rest('PATCH /api/tools', { hidden: true, tools: [{ server: 'docs', tool }] });
  const add = () => rest('POST /api/servers', { name: 'twice', entry: { command: 'x', disabled: true } });
  const replies = await Promise.all([...['set', 'fail', 'ask'].map(hide), add(), add()]);
  expect(replies.map(({ status }) => status).sort()).toEqual([200, 200, 200, 200, 400]);
  expect((await rest('GET /api/tools')).hidden).toHaveLength(3);
});

test('narrowing its hosts withdraws its tools though the configuration file is broken', async () => {
  await register({ type: 'rest', name: 'get', method: 'GET', url: `${base}/get` });
  here().write('trunkline.yaml', 'mcpServers: [');
  await gateway.printed(/was not reloaded/);
  expect(await tools()).toHaveLength(1);
  await rest('PUT /api/applications/shop', { allowedHosts: [] });
  expect([await tools(), (await server('docs')).name]).toEqual([[], 'docs']);
});

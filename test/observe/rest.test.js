import { readFileSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { schemaChecker } from '../../src/protocol/schema/schema-checker.ts';
import { newKey } from '../public/set-up.js';
import { startModel } from '../support/model-server.js';
import { raw } from '../support/paths.js';
import { restAt } from '../support/rest.js';
import { post, request, said, toolCall } from '../support/wire-clients.js';
import { eventually, sharedWorld } from '../support/world.js';

const here = sharedWorld();
let gateway, rest, operations, plainKey;
const configText = () => readFileSync(here().configFile, 'utf8');

beforeAll(async () => {
  const model = await startModel(here(), 'cloud');
  const llm = {
    backends: { cloud: model.entry('cloud', { price: { input: 3, output: 15 } }) },
    budgets: { total: { day: 5 } },
  };
  const mcpServers = { a: raw({}, { args: [...raw().args, '--token', 'hidden-token'] }), 'b c/d': raw() };
  here().write(
    'trunkline.yaml',
    `# top\n${stringify({ llm, checklists: {}, registry: { official: false }, mcpServers })}# end\n`,
  );
  [gateway, plainKey] = await Promise.all([here().serve(), newKey(here(), 'plain')]);
  const ticket = await gateway.printed(/(?<=#ticket=)\S+/);
  const open = () => restAt(gateway.origin)('POST /api/session', { ticket });
  const asAdmin = restAt(gateway.origin, (await open()).key);
  expect((await open()).status).toBe(401);

  const { paths } = await asAdmin('GET /api/openapi.json');
  operations = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ ...operation, line: `${method.toUpperCase()} ${path}` })),
  );
  // Every reply is held against the document.
  rest = async (line, body) => {
    const { status, ...reply } = await asAdmin(line, body);
    const { responses } = operations.find((each) =>
      new RegExp(`^${each.line.replace(/\{\w+\}/g, '[^/]+')}(?:\\?|$)`).test(line),
    );
    expect(
      schemaChecker((responses[status] ?? responses.default).content['application/json'].schema)(reply),
      line,
    ).toBeUndefined();
    return { ...reply, status };
  };
});

test('every operation that changes anything or shows logs needs an admin key, even on loopback', async () => {
  const open = ['GET /api/servers', 'GET /api/reports/usage', 'POST /api/servers/{name}/rpc', 'POST /api/session'];
  const guarded = operations.filter(({ line }) => !open.includes(line));
  expect(guarded.length).toBeGreaterThan(30);
  for (const { line, requestBody } of guarded) {
    const body = requestBody && (line.endsWith('/endpoints') ? { endpoints: [] } : {});
    const statusFor = async (key) => (await restAt(gateway.origin, key)(line.replace(/\{\w+\}/g, 'a'), body)).status;
    expect([await statusFor(), await statusFor(plainKey)], line).toEqual([401, 403]);
  }
  expect(JSON.stringify(await restAt(gateway.origin)('GET /api/servers'))).not.toContain('raw-server');
  expect(JSON.stringify(await rest('GET /api/servers'))).toMatch(/raw-server.*--token '\[redacted\]'/);
});

test('another site cannot use it, not even one on this machine', async () => {
  for (const origin of ['https://example.invalid', 'http://localhost:1', 'null'])
    expect((await restAt(gateway.origin, undefined, { origin })('GET /api/servers')).status).toBe(403);
  expect((await restAt(gateway.origin, undefined, { origin: gateway.origin })('GET /api/servers')).status).toBe(200);
});

test("edits are in force when they are answered, keep the file's comments, and a bad one changes nothing", async () => {
  const before = configText();
  const name = encodeURIComponent('b c/d');
  const states = async () => (await rest('GET /api/servers')).servers.map(({ state }) => state === 'disabled');
  for (const enabled of [false, true]) {
    await rest(`PATCH /api/servers/${name}`, { enabled });
    expect(await states()).toEqual([false, !enabled]);
  }
  for (const hidden of [true, false]) {
    await rest('PATCH /api/tools', { hidden, tools: [{ server: 'a', tool: 'exit' }] });
    expect((await rest('GET /api/tools')).tools.some((each) => each.name === 'a__exit')).toBe(!hidden);
  }
  expect(await rest('POST /api/servers', { from: 'memory', dryRun: true })).toMatchObject({
    added: false,
    command: expect.stringContaining('npx -y'),
  });
  await rest('POST /api/servers', { name: 'new', entry: raw({}, { env: { API_KEY: 'very-secret' } }) });
  expect(configText()).toMatch(/^# top[^]*\$\{secret:new.API_KEY\}[^]*# end\n$/);
  expect((await rest('POST /api/tools/new__echo/call', {})).status).toBe(200);
  await rest('DELETE /api/servers/new');
  for (const body of [
    {},
    { name: 'a', entry: raw() },
    { name: 'x', entry: { command: 7 } },
    { from: 'filesystem' },
    { from: 'memory', extra: 1 },
  ])
    expect((await rest('POST /api/servers', body)).status).toBe(400);
  expect([(await rest('DELETE /api/servers/none')).status, configText()]).toEqual([404, before]);
  expect((await rest('GET /api/audit')).entries).toContainEqual(
    expect.objectContaining({ change: 'remove new', caller: expect.stringMatching(/^console:/) }),
  );
});

test('a restart gives a new process, and calls show in the feed, the overview and the tools', async () => {
  const pid = async () => JSON.parse((await rest('POST /api/tools/a__state/call', {})).content[0].text).pid;
  const before = await pid();
  await rest('POST /api/servers/a/restart');
  expect(await pid()).not.toBe(before);
  await rest('POST /api/tools/a__fail/call', { arguments: { error: { code: 1, message: 'no' } } });
  await rest('POST /api/tools/ask_llm/call', { arguments: { prompt: 'hi' } });

  const sum = (values) => values.reduce((all, each) => all + each);
  const { servers, backends } = await rest('GET /api/overview?range=7d');
  expect([sum(servers[0].series.calls), sum(servers[0].series.errors), sum(backends[0].series.calls)]).toEqual([
    3, 1, 1,
  ]);
  expect((await rest('GET /api/calls?limit=2')).calls).toContainEqual(
    expect.objectContaining({ tool: 'a__fail', outcome: 'error' }),
  );
  expect((await rest('GET /api/tools')).tools.find(({ name }) => name === 'a__state')).toMatchObject({
    calls: 2,
    errors: 0,
  });
  expect((await rest('GET /api/models')).budgets[0].spent_usd).toBeCloseTo(sum(backends[0].series.cost_usd), 9);
  expect(await rest('POST /api/models/explain', { prompt: 'hi' })).toMatchObject({ tier: 'cloud' });
  await eventually(async () =>
    expect(
      (await rest('GET /api/servers/a/journal?kind=state')).entries.filter(({ text }) => text === 'ready').length,
    ).toBeGreaterThan(1),
  );
});

test('keys and checklists can be made and changed', async () => {
  const { key } = await rest('POST /api/keys', { name: 'narrow', tools: ['a__*'], expires: '1h' });
  const statusOf = async () => (await post(gateway.url, toolCall(1, 'a__echo'), { 'x-api-key': key })).status;
  expect([await statusOf(), (await rest('GET /api/keys')).keys.at(-1).scope]).toEqual([200, 'a__*']);
  await rest('DELETE /api/keys/narrow');
  expect(await statusOf()).toBe(401);

  const { id } = await rest('POST /api/checklists', { title: 'Go', items: ['One', 'Two'] });
  expect(await rest(`PATCH /api/checklists/${id}`, { updates: [{ item: 'One', checked: true }] })).toMatchObject({
    done: 1,
  });
  expect((await rest(`PATCH /api/checklists/${id}`, { updates: [{ item: 'Nothing', checked: true }] })).status).toBe(
    409,
  );
  expect((await rest('GET /api/checklists')).checklists).toMatchObject([{ id, done: 1, total: 2 }]);
});

test('plain JSON-RPC reaches one server with no session, and is answered in plain JSON', async () => {
  const send = (body) => post(`${gateway.origin}/api/servers/a/rpc`, body);
  const { headers, message } = await send(toolCall('x', 'sleep', { ms: 1, tag: 't' }, { _meta: { progressToken: 1 } }));
  expect([headers.get('content-type'), message.id, said(message).tag]).toEqual(['application/json', 'x', 't']);
  expect((await send([request(1, 'tools/list'), request(2, 'future/method', {})])).message).toHaveLength(2);
  expect((await send('{')).message.error.code).toBe(-32700);
});

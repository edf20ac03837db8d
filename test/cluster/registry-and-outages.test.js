import { cpSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { newKey } from '../public/set-up.js';
import { startModel } from '../support/model-server.js';
import { CLI, raw } from '../support/paths.js';
import { restAt } from '../support/rest.js';
import { post, postModern, toolCall } from '../support/wire-clients.js';
import { eventually, world } from '../support/world.js';
import { newCluster, services, works } from './set-up.js';

const started = services();
const role = (name) => ({ args: ['--role', name] });

test('gateways follow the registry by events, poll when Redis is away, and outlast it', async () => {
  const cluster = await newCluster(started, world());
  await cluster.admin.run(['secret', 'set', 'word'], { input: 'shared-secret' });
  const journal = cluster.admin.path('starts');
  const [listening, polling] = await Promise.all(
    ['never', '100ms'].map((pollInterval) => cluster.node({}, { cluster: { pollInterval } }, role('gateway'))),
  );
  const registry = cluster
    .home({ a: raw({ journal }, { env: { K: '${secret:word}' } }) })
    .spawn(process.execPath, [CLI, 'serve', '--port', '0', '--role', 'registry']);
  registry.origin = await registry.printed(/http:\S+(?=\/api)/);
  registry.rest = restAt(registry.origin, cluster.key);
  for (const node of [listening, polling]) await works(node, 'a__echo');
  await eventually(async () =>
    expect((await registry.rest('GET /api/servers')).servers).toMatchObject([{ name: 'a', state: 'ready' }]),
  );
  const { stdout: status } = await polling.here.run(['status']);
  expect(status).toContain(`serving the registry at ${registry.origin}/api`);
  expect(status).toContain(`serving ${polling.origin}/mcp`);
  const { endpoint } = (await registry.rest('GET /api/servers')).servers[0];
  expect((await post(endpoint, toolCall(1, 'echo'), cluster.headers)).message).toHaveProperty('result');
  expect((await registry.rest('POST /api/tools/a__echo/call', {})).content).toBeDefined();
  expect((await post(`${registry.origin}/mcp`, toolCall(1, 'a__echo'), cluster.headers)).status).toBe(404);
  expect(cluster.admin.lines('starts').filter((line) => line.startsWith('start')).length).toBeLessThanOrEqual(2);
  expect((await listening.rest('DELETE /api/servers/a')).error.message).toContain('registry');

  await registry.rest('POST /api/servers', { name: 'b', entry: raw() });
  await works(listening, 'b__echo');
  await started.redis.stop();
  await registry.rest('POST /api/servers', { name: 'c', entry: raw() });
  await works(polling, 'c__echo');
  await started.redis.start();

  await registry.stop();
  await polling.stop();
  await works(await cluster.start(polling.here, role('gateway')), 'c__echo');
  await cluster.admin.run(['secret', 'remove', 'word']);
  expect((await polling.here.run(['secret', 'list', '--json'])).stdout).not.toContain('word');
});

test('calls go on while Redis or PostgreSQL is away, and each recovers by itself', { timeout: 120_000 }, async () => {
  const here = world();
  const cluster = await newCluster(started, here);
  const [cloud, local] = await Promise.all([startModel(here, 'cloud'), startModel(here, 'local')]);
  const backends = {
    cloud: cloud.entry('cloud', { price: { input: 1, output: 1 }, budget: { day: 9 } }),
    local: local.entry('local'),
  };
  const node = await cluster.node(
    { a: raw() },
    { checklists: {}, llm: { backends }, rateLimits: { tools: { a__set: 2 } }, cluster: { pollInterval: '100ms' } },
  );
  const [stranger, revoked] = await Promise.all(
    ['unseen', 'revoked'].map(async (name) => (await node.rest('POST /api/keys', { name })).key),
  );
  const statusFor = async (key) => (await post(node.url, toolCall(1, 'a__state'), { 'x-api-key': key })).status;
  expect(await statusFor(revoked)).toBe(200);
  await cluster.admin.run(['key', 'revoke', 'revoked']);
  const ask = async (model) =>
    (
      await post(
        `${node.origin}/v1/chat/completions`,
        { model, messages: [{ role: 'user', content: 'hi' }] },
        cluster.headers,
      )
    ).text;
  const write = async () => (await node.call('checklist_start', { title: 't', items: ['x'] })).result;
  expect(await ask('cloud')).toContain('cloud answers');

  for (const [away, back] of [
    [started.redis.stop, started.redis.start],
    [() => started.redis.signal('SIGSTOP'), () => started.redis.signal('SIGCONT')],
  ]) {
    await away();
    const paidFor = cloud.calls.length;
    expect([await ask('cloud'), cloud.calls.length]).toEqual([expect.stringContaining('local answers'), paidFor]);
    expect(
      (await Promise.all([1, 2, 3].map(() => node.call('a__set', { value: 1 })))).some(
        ({ error }) => error?.code === 429,
      ),
    ).toBe(true);
    await works(node, 'a__state');
    await back();
    await eventually(async () => expect(await ask('cloud')).toContain('cloud answers'));
  }

  await started.postgres.stop();
  const late = cluster.home({ a: raw() }).serve();
  expect(await write()).toMatchObject({
    isError: true,
    content: [{ text: expect.stringContaining('PostgreSQL cannot be reached') }],
  });
  expect(await node.rest('POST /api/keys', { name: 'k' })).toMatchObject({ status: 503 });
  expect(await node.rest('DELETE /api/servers/a')).toMatchObject({ status: 503 });
  expect.soft([await statusFor(stranger), await statusFor(revoked)]).toEqual([503, 503]);
  const refusal = await restAt(node.origin)('POST /api/session', { ticket: 'x' });
  expect.soft(refusal).toEqual({ status: 503, error: { message: expect.not.stringContaining('PostgreSQL') } });
  expect(await cluster.admin.run(['key', 'list'])).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining('PostgreSQL cannot be reached'),
  });
  let calls = 0;
  await eventually(async () => {
    expect(await node.call('a__echo')).toHaveProperty('result');
    calls++;
    expect(node.output()).toContain('kept in memory');
  });
  expect(await ask('local')).toContain('local answers');

  await started.postgres.start();
  await late;
  await eventually(async () => expect((await write()).isError).toBeUndefined());
  expect((await node.rest('GET /api/reports/usage')).tools.by_tool.a__echo).toBe(calls);
});

test('a SQLite state is copied into PostgreSQL, backed up from there, and opens again, whole each time', async () => {
  const settings = { checklists: {}, files: { tools: true } };
  const servers = (description) => ({
    a: raw(
      { lists: { tools: [{ name: 'echo', description, inputSchema: { type: 'object' } }] } },
      { env: { K: '${secret:s}' } },
    ),
  });
  const source = world(servers('first'), settings);
  const json = async (here, ...args) => JSON.parse((await here.run([...args, '--json'])).stdout);
  await source.run(['secret', 'set', 's'], { input: 'value' });
  const key = await newKey(source, 'k', '--admin');
  const call = async ({ url }, ...details) =>
    (await postModern(url, toolCall(1, ...details), { headers: { 'x-api-key': key } })).message.result
      ?.structuredContent;
  const gateway = await source.serve();
  await call(gateway, 'a__echo');
  await call(gateway, 'file_write', { path: 'd/f', content: 'kept' });
  const { id } = await call(gateway, 'checklist_start', { title: 'kept', items: ['x'] });
  await call(gateway, 'usage_report');
  await source.run(['state', 'backup', 'while-running']);
  await gateway.stop();

  const expectWhole = async (here) => {
    const node = await here.configure(servers('changed'), { ...settings, pins: 'block', store: here.store }).serve();
    const found = [
      await call(node, 'usage_report'),
      await call(node, 'file_read', { path: 'd/f' }),
      await call(node, 'checklist_status', { checklist: id, history: 9 }),
    ];
    expect(found).toMatchObject([
      { tools: { total_calls: 1 } },
      { text: 'kept' },
      { title: 'kept', history: [{ by: 'k' }] },
    ]);
    const rest = restAt(node.origin, key);
    expect((await rest('GET /api/audit')).entries[0]).toMatchObject({ event: 'secret set' });
    await eventually(async () => expect((await rest('GET /api/pins')).changes).toHaveLength(1));
    await node.stop();
  };
  const store = await started.postgres.newDatabase();
  source.configure(servers('first'), { ...settings, store });
  expect((await json(source, 'state', 'copy', '--from', 'while-running')).copied).toMatchObject({
    credentials: expect.any(Number),
    files: 1,
    secrets: 1,
  });
  expect(await source.run(['state', 'copy'])).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining('in use already'),
  });

  const node = Object.assign(world({}, { store }), { store });
  expect(await node.run(['key', 'list'])).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining('another master key'),
  });
  node.write('master.key', readFileSync(source.path('master.key')));
  await expectWhole(node);
  await node.run(['state', 'backup', 'backup']);
  const restorer = world({}, { store: await started.postgres.newDatabase() });
  const keyless = restorer.path('keyless');
  cpSync(node.path('backup'), keyless, { recursive: true, filter: (path) => !path.endsWith('master.key') });
  for (const env of [{}, { TRUNKLINE_MASTER_KEY: '0'.repeat(64) }])
    expect((await restorer.run(['state', 'copy', '--from', keyless], { env })).stderr).toContain('another master key');
  const env = { TRUNKLINE_MASTER_KEY: node.lines('master.key')[0] };
  expect((await restorer.run(['state', 'copy', '--from', keyless], { env })).exitCode).toBe(0);

  const tried = world({}, { store: await started.postgres.newDatabase() });
  await tried.run(['key', 'list']);
  expect(await tried.run(['state', 'copy', '--from', node.path('backup')])).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining('Copy into an empty database'),
  });

  node.env.TRUNKLINE_HOME = node.path('backup');
  node.env.TRUNKLINE_CONFIG = node.configFile;
  await expectWhole(Object.assign(node, { store: undefined }));
});

test('with neither key, no driver is loaded', async () => {
  const here = world({ a: raw() });
  const spy = here.write(
    'spy.cjs',
    `const fs = require('fs'), read = fs.readFileSync; fs.readFileSync = (file, ...rest) => (console.error('read', file), read(file, ...rest));`,
  );
  const gateway = await here.serve({ env: { NODE_OPTIONS: `--require ${spy}` } });
  await post(gateway.url, toolCall(1, 'a__echo'));
  expect(gateway.output()).toMatch(/read .*chunks\/inbound/);
  expect(gateway.output()).not.toMatch(/read .*chunks\/(?:open-postgres|redis-bus|otlp|prometheus|rest-app|alerts)/);
});

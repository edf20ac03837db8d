// What is stored stays: under a wrong master key, through a lost COMMIT, and when it is moved.
import { once } from 'node:events';
import { appendFileSync, chmodSync, cpSync, readdirSync, rmSync, statSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import pg from 'pg';
import { expect, test } from 'vitest';
import { SignInStore } from '../../src/downstream/sign-in/sign-in-store.ts';
import { DeferredRequests } from '../../src/llm/deferred-requests.ts';
import { COPYING } from '../../src/store/copy-tables.ts';
import { withStore } from '../../src/store/open-store.ts';
import { Sealer } from '../../src/store/sealer.ts';
import { LEDGERS } from '../../src/usage/ledgers.ts';
import { newKey } from '../public/set-up.js';
import { startModel } from '../support/model-server.js';
import { raw } from '../support/paths.js';
import { restAt } from '../support/rest.js';
import { postModern, toolCall } from '../support/wire-clients.js';
import { eventually, world } from '../support/world.js';
import { newCluster, services, times } from './set-up.js';

const started = services();
const KEY = 'a'.repeat(64);
const sealer = (purpose) => new Sealer(Buffer.from(KEY, 'hex'), purpose);
const REFUSED = { exitCode: 2, stderr: expect.stringContaining('another master key') };

const json = async (here, ...args) => JSON.parse((await here.run([...args, '--json'])).stdout);
const callAs = async (key, { url }, ...details) =>
  (await postModern(url, toolCall(1, ...details), { headers: { 'x-api-key': key } })).message;

function inDatabase(folder, work) {
  const db = new Database(join(folder, 'trunkline.db'));
  try {
    return work(db);
  } finally {
    db.close();
  }
}
const rowsOf = (folder) =>
  inDatabase(folder, (db) => {
    const tables = db.prepare("select name from sqlite_master where type = 'table' and name not like 'sqlite%'");
    const rowsIn = (table) => [table, db.prepare(`select * from ${table}`).all()];
    return Object.fromEntries(tables.pluck().all().map(rowsIn));
  });

async function query(url, text) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(text).finally(() => client.end())).rows;
}

async function putApplication(here, key) {
  const gateway = await here.serve();
  const outcome = await restAt(gateway.origin, key)('PUT /api/applications/shop', { allowedHosts: ['127.0.0.1:9'] });
  await gateway.stop();
  return { ...outcome, log: gateway.output() };
}

test.each([
  ['a secret', (here) => here.run(['secret', 'set', 's'], { input: 'value' })],
  ['an application', putApplication],
  [
    'a sign-in',
    (here) => withStore(here.home, (db) => new SignInStore(db, sealer('sign-in')).write('tokens', 'url', { a: 1 })),
  ],
  [
    'a deferred request',
    (here) =>
      withStore(here.home, (db) =>
        new DeferredRequests(db, sealer('deferred request'), here.configFile).add('k', {}, 1e6, 9),
      ),
  ],
])('%s under another master key is not copied, overwritten or taken for missing', async (_, store) => {
  const here = world({}, { llm: { deferred: {} } });
  here.env.TRUNKLINE_MASTER_KEY = KEY;
  const key = await newKey(here, 'k', '--admin');
  await store(here, key);
  const sealed = () => {
    const { applications, deferred_requests, documents } = rowsOf(here.home);
    return { applications, deferred_requests, signIns: documents.filter(({ name }) => name.startsWith('sign-in')) };
  };
  const before = sealed();
  const target = world({}, { store: await started.postgres.newDatabase() });
  const copy = (env) => target.run(['state', 'copy', '--from', here.home], { env });

  delete here.env.TRUNKLINE_MASTER_KEY;
  expect(await copy()).toMatchObject(REFUSED);
  const put = await putApplication(here, key);
  expect(put).toMatchObject({ status: 400, error: { message: REFUSED.stderr }, log: REFUSED.stderr });
  const refusals = [
    copy(),
    here.run(['state', 'backup', 'backup']),
    here.run(['secret', 'set', 's'], { input: 'other' }),
    here.run(['login', 'http://127.0.0.1:9/mcp', '--forget']),
  ];
  expect(await Promise.all(refusals)).toMatchObject([REFUSED, REFUSED, REFUSED, REFUSED]);
  expect((await json(here, 'doctor')).findings).toContainEqual(
    expect.objectContaining({ check: 'state', status: 'error', message: REFUSED.stderr }),
  );
  expect((await json(here, 'state', 'discard')).unreadable).toHaveLength(1);
  expect(sealed()).toEqual(before);

  // The runs above have left a master.key that opens nothing.
  expect((await copy({ TRUNKLINE_MASTER_KEY: KEY })).exitCode).toBe(0);
  await here.run(['state', 'discard', '--yes']);
  expect((await here.run(['secret', 'set', 's'], { input: 'other' })).exitCode).toBe(0);
});

test('in a state that was used under two keys, each keeps what it sealed', async () => {
  const here = world({});
  const key = await newKey(here, 'k', '--admin');
  await putApplication(here, key);
  const other = world({});
  await other.run(['secret', 'set', 's'], { input: 'value', env: { TRUNKLINE_MASTER_KEY: KEY } });
  cpSync(other.path('secrets'), here.path('secrets'), { recursive: true });

  expect(await here.run(['secret', 'set', 's'], { input: 'other' })).toMatchObject(REFUSED);
  expect((await putApplication(here, key)).status).toBe(200);
  here.env.TRUNKLINE_MASTER_KEY = KEY;
  expect((await putApplication(here, key)).error.message).toContain('The application "shop" was written under');
  here.configure({}, { store: await started.postgres.newDatabase() });
  expect((await here.run(['state', 'copy'])).stderr).toContain('the application "shop" was written under');
});

test('every table goes through a backup, PostgreSQL and another backup, and takes effect at other paths', async () => {
  const source = world();
  const model = await startModel(source, 'cloud');
  const api = await source.kit('legacy', 'http');
  const servers = (description) => ({
    a: raw(
      { lists: { tools: [{ name: 'echo', description, inputSchema: { type: 'object' } }] } },
      { env: { K: '${secret:s}' } },
    ),
  });
  const settings = {
    checklists: {},
    files: { tools: true },
    llm: { backends: { cloud: model.entry('cloud', { price: { input: 3, output: 15 } }) } },
  };
  source.configure(servers('first'), settings).env.TRUNKLINE_MASTER_KEY = KEY;
  await source.run(['secret', 'set', 's'], { input: 'value' });
  const key = await newKey(source, 'k', '--admin');
  const narrow = await newKey(source, 'narrow', '--tool', 'file_list');
  const gateway = await source.serve();
  const rest = restAt(gateway.origin, key);
  await rest('PUT /api/applications/shop', { allowedHosts: ['127.0.0.1:*'] });
  await rest('PUT /api/applications/shop/environments/live', {});
  await rest('PUT /api/applications/shop/environments/live/endpoints', {
    endpoints: [{ type: 'mcp', name: 'kit', url: api.url }],
  });
  await postModern(gateway.url, { jsonrpc: '2.0', id: 1, method: 'tools/list' }, { headers: { 'x-api-key': key } });
  await callAs(key, gateway, 'a__echo');
  await callAs(key, gateway, 'ask_llm', { prompt: 'hello' });
  await callAs(key, gateway, 'file_write', { path: 'd/f', content: 'kept' });
  await callAs(key, gateway, 'checklist_start', { title: 'kept', items: ['x'] });
  await gateway.stop();
  await withStore(source.home, async (db) => {
    await new DeferredRequests(db, sealer('deferred request'), source.configFile).add('k', {}, 1e6, 9);
    await new SignInStore(db, sealer('sign-in')).write('tokens', 'url', { access_token: 'kept' });
  });
  await source.run(['state', 'backup', 'first']);

  const before = rowsOf(source.path('first'));
  expect(Object.keys(before).sort()).toEqual([...Object.keys(COPYING), ...LEDGERS.map(({ days }) => days)].sort());
  const copied = Object.keys(COPYING).filter((table) => COPYING[table].endsWith('rows'));

  const moved = (more) => {
    const here = world(servers('changed'), { ...settings, pins: 'block', ...more });
    here.env.TRUNKLINE_MASTER_KEY = KEY;
    return here;
  };
  const cluster = moved({ store: await started.postgres.newDatabase() });
  const stamps = () => readdirSync(source.path('first')).concat(statSync(source.path('first')).mtimeMs);
  const untouched = stamps();
  chmodSync(source.path('first/trunkline.db'), 0o400);
  chmodSync(source.path('first'), 0o500);
  source.defer(() => chmodSync(source.path('first'), 0o700));
  expect((await cluster.run(['state', 'copy', '--from', source.path('first')])).exitCode).toBe(0);
  expect(stamps()).toEqual(untouched);
  await cluster.run(['state', 'backup', 'second']);

  const after = rowsOf(cluster.path('second'));
  const comparable = (row) => ({ ...row, config: undefined, ...(typeof row.id === 'number' && { id: undefined }) });
  for (const table of copied) {
    const rows = before[table].filter(({ name }) => !['revision', 'backup of'].includes(name));
    expect(after[table].map(comparable), table).toEqual(expect.arrayContaining(rows.map(comparable)));
  }
  const empty = copied.filter((table) => before[table].length === 0);
  expect(empty, 'tables that this test should fill').toEqual([]);

  const single = moved();
  cpSync(cluster.path('second'), single.home, { recursive: true, filter: (path) => !path.endsWith('.yaml') });
  for (const here of [cluster, single]) {
    const node = await here.serve();
    expect((await callAs(key, node, 'a__echo')).error.message).toContain('since it was pinned');
    expect((await callAs(key, node, 'file_read', { path: 'd/f' })).result.structuredContent.text).toBe('kept');
    expect(await callAs(key, node, 'shop_live_kit__test_simple_text')).toHaveProperty('result.content');
    expect(await callAs(narrow, node, 'file_list')).toHaveProperty('result');
    expect(await callAs(narrow, node, 'file_read', { path: 'd/f' })).toHaveProperty('error');
    await node.stop();
  }
  await withStore(single.home, async (db) => {
    expect(await new SignInStore(db, sealer('sign-in')).read('tokens', 'url')).toEqual({ access_token: 'kept' });
    expect(await new DeferredRequests(db, sealer('deferred request'), single.configFile).claim(1)).toBeDefined();
  });
});

test('the pins of a released backup, which names no configuration, apply after a copy', async () => {
  const store = await started.postgres.newDatabase();
  const here = world({}, { store });
  cpSync(join(import.meta.dirname, '../release/states/schema-7'), here.path('old'), { recursive: true });
  const { copied } = await json(here, 'state', 'copy', '--from', 'old');
  expect(await query(store, 'select config, count(*)::int from pins group by config')).toEqual([
    { config: 'cluster', count: copied.pins },
  ]);
});

/** Passes connections on to PostgreSQL, and drops the first for each table between its COMMIT and the answer. */
async function loseCommits(owner, url, tables) {
  const address = new URL(url);
  const { port } = address;
  const proxy = createServer((client) => {
    const server = connect(port, '127.0.0.1');
    let written;
    let isLosing = false;
    client.on('data', (chunk) => {
      written ??= [...tables].find((table) => chunk.includes(`insert into "${table}"`));
      if (chunk.includes('commit\0')) {
        isLosing = tables.delete(written);
        written = undefined;
      }
      server.write(chunk);
    });
    server.on('data', (chunk) => (isLosing ? client.destroy() : client.write(chunk)));
    client.on('error', () => {}).on('close', () => server.destroy());
    server.on('error', () => {}).on('close', () => client.destroy());
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  owner.defer(() => proxy.close());
  address.port = proxy.address().port;
  return address.href;
}

test('calls, spend and audit entries are stored once when the answer to COMMIT is lost', async () => {
  const owner = world();
  const model = await startModel(owner, 'cloud');
  const cluster = await newCluster(started, owner);
  const losing = new Set();
  const node = await cluster.node(
    { a: raw() },
    {
      store: await loseCommits(owner, cluster.store, losing),
      llm: { backends: { cloud: model.entry('cloud', { price: { input: 3, output: 15 } }) } },
    },
  );
  const lose = async (table, work) => {
    losing.add(table);
    await work();
    await eventually(() => expect(losing.size).toBe(0));
    await eventually(async () => expect((await node.rest('GET /api/keys')).status).toBe(200));
  };
  await lose('calls', () => times(5, () => node.call('a__echo')));
  await lose('spend', () => node.call('ask_llm', { prompt: 'hello' }));
  await lose('audit', () => node.rest('POST /api/keys', { name: 'once' }));
  // A retry of the spend waits a second.
  await new Promise((resolve) => setTimeout(resolve, 1500));
  await node.stop();

  const [stored] = await query(
    cluster.store,
    `select (select count(*)::int from calls where tool = 'a__echo') as calls,
      (select sum(calls)::int from call_hours where tool = 'a__echo') as summed,
      (select count(*)::int from audit where entry like '%"once"%') as audited,
      (select max(nanodollars)::int from spend) as spent,
      (select round(sum(cost_usd) * 1e9)::int from model_calls) as cost`,
  );
  expect(stored.cost).toBeGreaterThan(0);
  expect(stored).toMatchObject({ calls: 5, summed: 5, audited: 1, spent: stored.cost });
});

test('a backup is made while a caller writes and deletes files', async () => {
  const here = world({}, { files: { tools: true } });
  const key = await newKey(here, 'k', '--admin');
  const gateway = await here.serve();
  await callAs(key, gateway, 'file_write', { path: 'shared/stays', content: 'kept' });
  for (let index = 0; index < 200; index++) here.write(`files/callers/k/m/${index}`, 'x');
  let isBusy = true;
  const churn = times(4, async (index) => {
    while (isBusy) {
      await callAs(key, gateway, 'file_write', { path: `z${index}/f`, content: 'x' });
      await callAs(key, gateway, 'file_delete', { path: `z${index}/f` });
    }
  });
  for (let round = 0; round < 4; round++) {
    expect((await here.run(['state', 'backup', 'backup'])).exitCode).toBe(0);
    expect(here.lines('backup/files/shared/stays')).toEqual(['kept']);
    rmSync(here.path('backup'), { recursive: true });
  }
  isBusy = false;
  await churn;
});

test('a torn line of the audit log costs no other entry', async () => {
  const here = world({});
  await newKey(here, 'first');
  appendFileSync(here.path('audit.log'), '{"at":"20');
  await newKey(here, 'second');
  expect((await here.run(['audit'])).stdout).toMatch(/first[^]*second/);
});

test("a newer Trunkline's database is used with a warning, and is not copied in part", async () => {
  const here = world({ a: raw() });
  const key = await newKey(here, 'k', '--admin');
  inDatabase(here.home, (db) =>
    db.exec("insert into migrations values (999, 0); create table future (a); insert into future values ('kept')"),
  );
  expect((await here.run(['key', 'list'])).stderr).toContain('newer Trunkline');
  const gateway = await here.serve();
  expect(await callAs(key, gateway, 'a__echo')).toHaveProperty('result');
  await gateway.printed(/newer Trunkline/);
  await gateway.stop();
  await here.run(['state', 'backup', 'backup']);
  expect(rowsOf(here.path('backup')).future).toEqual([{ a: 'kept' }]);
  here.configure({}, { store: await started.postgres.newDatabase() });
  expect(await here.run(['state', 'copy'])).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('newer') });
});

// The parts of a node, in this process, against services and peers that fail at an awkward moment.
import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { NodeUnavailable, NodeCalls } from '../../src/cluster/node-calls.ts';
import { SharedConfig } from '../../src/cluster/shared-config.ts';
import { configFromText } from '../../src/config/load-config.ts';
import { SharedLedger } from '../../src/llm/spend/shared-ledger.ts';
import { SpendLedger } from '../../src/llm/spend/spend-ledger.ts';
import { LocalBus } from '../../src/store/bus/local-bus.ts';
import { RedisBus } from '../../src/store/bus/redis-bus.ts';
import { StoreUnavailable } from '../../src/store/dialects.ts';
import { Documents } from '../../src/store/documents.ts';
import { openPostgres } from '../../src/store/open-postgres.ts';
import { openStore } from '../../src/store/open-store.ts';
import { markChanged } from '../../src/store/revision.ts';
import { Sealer } from '../../src/store/sealer.ts';
import { UsageRecorder } from '../../src/usage/usage-recorder.ts';
import { usageReport } from '../../src/usage/usage-report.ts';
import { ConfigSource } from '../../src/wiring/config-source.ts';
import { eventually, world } from '../support/world.js';
import { services } from './set-up.js';

const started = services();
const masterKey = randomBytes(32);
const sealer = new Sealer(masterKey, 'test');
const accountsUpTo = (limit) => [{ scope: 'total', period: 'p', limit }];

async function dbOf(here, opening = openStore(here.home)) {
  const { db } = await opening;
  here.defer(() => db.destroy());
  return db;
}
const postgresOf = async (here) => dbOf(here, openPostgres(await started.postgres.newDatabase(), { masterKey }));

async function busOf(here) {
  const bus = await RedisBus.open(started.redis.url, sealer, () => {});
  here.defer(() => bus.close());
  return bus;
}

test('services that fall silent are given up within seconds, and nothing is done twice when they wake', async () => {
  const here = world();
  const [db, bus] = await Promise.all([postgresOf(here), busOf(here)]);
  const calls = await NodeCalls.open(bus, 'one');
  const spend = new SpendLedger(db);
  const signal = (name) => [started.postgres, started.redis].forEach((each) => each.signal(name));
  here.defer(() => signal('SIGCONT'));

  // Both of the queries below then find a connection that is open.
  await Promise.all([spend.read(['p']), spend.read(['p'])]);
  signal('SIGSTOP');
  const began = Date.now();
  let settled = false;
  const watched = {
    charging(...parts) {
      const charge = spend.charging(...parts);
      return () => charge().then(() => (settled = true));
    },
  };
  void new SharedLedger(new LocalBus(), watched).settle(accountsUpTo(undefined), 0, 1);
  const [read, relayed] = await Promise.allSettled([new Documents(db).read('x'), calls.call('other', 'work', {})]);
  expect(read.reason).toBeInstanceOf(StoreUnavailable);
  expect(Date.now() - began).toBeLessThan(15_000);
  // Redis may yet deliver it, so it must not be tried elsewhere.
  expect(relayed.reason).not.toBeInstanceOf(NodeUnavailable);
  expect(relayed.reason.message).toContain('may or may not');

  signal('SIGCONT');
  await eventually(() => expect(settled).toBe(true));
  expect(await spend.read(['p'])).toMatchObject([{ dollars: 1 }]);
});

test('a call under way keeps its hold on a budget through a restart of Redis', async () => {
  const here = world();
  const [db, ...buses] = await Promise.all([dbOf(here), busOf(here), busOf(here)]);
  const [one, other] = buses.map((bus) => new SharedLedger(bus, new SpendLedger(db)));
  const accounts = accountsUpTo(1);
  expect(await one.reserve(accounts, 1)).toBeUndefined();
  await started.redis.stop();
  await started.redis.start();
  await eventually(() => Promise.all(buses.map((bus) => bus.fields('up'))));
  expect(await other.reserve(accountsUpTo(1), 1)).toMatchObject({ limit: 1 });
  await one.settle(accounts, 1, 0);
  expect(await other.reserve(accountsUpTo(1), 1)).toBeUndefined();
});

test('names that PostgreSQL cannot tell apart or index do not stop usage from being stored', async () => {
  const db = await postgresOf(world());
  const recorder = new UsageRecorder(db, () => Infinity, { warn() {} });
  const call = { at: Date.now(), caller: 'c', server: 's', method: 'tools/call', tool: 't', outcome: 'ok' };
  const odd = [
    { tool: 'a\0' },
    { tool: 'a\ud800' },
    { tool: 'a\ufffd' },
    { caller: randomBytes(4000).toString('hex') },
  ];
  for (const each of odd)
    recorder.recordToolCall({ ...call, ...each, latency_us: 1, request_bytes: 1, response_bytes: 1 });
  await recorder.flush();
  await recorder.flush();
  expect((await usageReport(db, {}, {})).tools.total_calls).toBe(odd.length);
});

test('a gateway starts on the last good configuration, and two registries do not take turns for ever', async () => {
  const gateway = world({});
  const older = world({ a: { command: 'a' } });
  const newer = world({}, { publicUrl: '${ONLY_HERE}' });
  const db = await dbOf(gateway);
  const registryEnv = { ...newer.env, ONLY_HERE: 'https://mcp.example.invalid' };
  const [first, second] = [older, newer].map(({ configFile }) => {
    const shared = new SharedConfig(db, sealer);
    return () => shared.publish({ file: configFile }, registryEnv);
  });
  const own = await configFromText(gateway.configFile, '{}', gateway.env);
  const follow = (shared = new SharedConfig(db, sealer)) => shared.follow(own, gateway.env, expect.fail);

  expect(await first()).toBe(true);
  const running = new SharedConfig(db, sealer);
  await follow(running);
  expect([await second(), await first()]).toEqual([true, false]);
  await expect(follow(running)).rejects.toThrow('ONLY_HERE');
  expect(await follow()).toMatchObject({
    servers: [{ name: 'a' }],
    warnings: [{ message: expect.stringContaining('ONLY_HERE') }],
  });
});

test('a change that an outage kept from taking effect is loaded again afterwards', async () => {
  const here = world({});
  let isUnavailable = false;
  let reloads = 0;
  const db = (await dbOf(here)).withPlugin({
    transformQuery: ({ node }) => node,
    transformResult: async ({ result }) => (isUnavailable ? Promise.reject(new StoreUnavailable()) : result),
  });
  const loadOwn = () => configFromText(here.configFile, '{}', here.env);
  const source = new ConfigSource({ loadOwn, db, bus: new LocalBus(), env: here.env, sealer: () => sealer });
  await markChanged(db);
  const reload = async () => {
    await source.load();
    if (++reloads > 1) return;
    isUnavailable = true;
    setImmediate(() => (isUnavailable = false));
  };
  here.defer(source.follow(() => 10, reload));
  await eventually(() => expect(reloads).toBe(2), 3000);
});

test('while the store is unavailable, usage waits within its bound, and what is lost is counted', async () => {
  const db = await dbOf(world({}));
  const warnings = [];
  let isUnavailable = true;
  const flaky = {
    transaction: () => (isUnavailable ? { execute: () => Promise.reject(new StoreUnavailable()) } : db.transaction()),
  };
  const recorder = new UsageRecorder({ ...flaky, insertInto: (table) => db.insertInto(table) }, () => 86_400_000, {
    warn: (message) => warnings.push(message),
  });
  const call = { caller: 'c', server: 's', method: 'tools/call', tool: 't', outcome: 'ok' };
  const sizes = { latency_us: 1, request_bytes: 1, response_bytes: 1 };
  for (let count = 0; count < 100_007; count++) recorder.recordToolCall({ at: Date.now(), ...call, ...sizes });
  await recorder.flush();
  isUnavailable = false;
  await recorder.flush();
  expect((await usageReport(db, {})).tools.total_calls).toBe(100_000);
  expect(warnings.at(-1)).toMatch(/^7 usage records were lost/);
});

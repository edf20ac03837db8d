// One suite for each interface, run against each of its implementations.
import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ApplicationStore } from '../../src/applications/application-store.ts';
import { Credentials } from '../../src/auth/credentials.ts';
import { ChecklistStore } from '../../src/checklists/checklist-store.ts';
import { ToolPins } from '../../src/downstream/catalog/tool-pins.ts';
import { ServerFacts } from '../../src/downstream/server-facts.ts';
import { SignInStore } from '../../src/downstream/sign-in/sign-in-store.ts';
import { DiskFolder } from '../../src/files/disk-folder.ts';
import { StoredFolder } from '../../src/files/stored-folder.ts';
import { ListedNames } from '../../src/gateway/listed-names.ts';
import { DeferredRequests } from '../../src/llm/deferred-requests.ts';
import { SpendLedger } from '../../src/llm/spend/spend-ledger.ts';
import { AuditLog } from '../../src/store/audit-log.ts';
import { LocalBus } from '../../src/store/bus/local-bus.ts';
import { RedisBus } from '../../src/store/bus/redis-bus.ts';
import { Documents } from '../../src/store/documents.ts';
import { openPostgres } from '../../src/store/open-postgres.ts';
import { openStore } from '../../src/store/open-store.ts';
import { Sealer } from '../../src/store/sealer.ts';
import { ServerLogStore } from '../../src/store/server-log-store.ts';
import { DAY } from '../../src/usage/period.ts';
import { rollUp } from '../../src/usage/roll-up.ts';
import { UsageRecorder } from '../../src/usage/usage-recorder.ts';
import { usageReport } from '../../src/usage/usage-report.ts';
import { world } from '../support/world.js';
import { eventSuite } from './event-suite.js';
import { services, times } from './set-up.js';

const masterKey = randomBytes(32);
const sealer = new Sealer(masterKey, 'test');
const log = { warn: (message) => expect.fail(message) };

/** `open` gives a function that opens one store, as a process would. */
function storageSuite(open, folderOf) {
  /** Three connections that migrate at the same moment. `at(n)` takes them by turns. */
  async function setUp() {
    const here = world();
    const opener = await open(here);
    const stores = await times(3, opener);
    for (const { db } of stores) here.defer(() => db.destroy());
    expect(stores.map(({ fault }) => fault)).toEqual([undefined, undefined, undefined]);
    return { here, db: stores[0].db, at: (index) => stores[index % 3].db };
  }

  test('of several at once, one gets a name, a code, a claim, a queued request or the last of a budget', async () => {
    const { db, at } = await setUp();
    const winners = async (work) => (await times(9, (index) => work(at(index), index))).filter(Boolean).length;
    expect(
      await winners((each, index) =>
        new Credentials(each).add(`s${index}`, { kind: 'key', name: 'n', claims: {}, ttl: Infinity }, true),
      ),
    ).toBe(1);
    await new Credentials(db).add('code', { kind: 'code', name: 'c', claims: { a: 1 }, ttl: 60_000 });
    expect(await winners((each) => new Credentials(each).spend('code', 'code'))).toBe(1);
    expect(await winners((each) => new Documents(each).claim('job', 60_000))).toBe(1);
    expect(await winners((each) => new DeferredRequests(each, sealer, 'c').add('me', {}, 60_000, 1))).toBe(1);
    expect(await winners((each) => new DeferredRequests(each, sealer, 'c').claim(60_000))).toBe(1);
    await new SignInStore(db, sealer).addPending('state', { a: 1 });
    expect(await winners((each) => new SignInStore(each, sealer).takePending('state'))).toBe(1);
    expect(
      await winners(
        async (each) => !(await new SpendLedger(each).reserve([{ scope: 't', period: 'p', limit: 0.4 }], 0.1)),
      ),
    ).toBe(4);
    expect(await new SpendLedger(db).read(['p'])).toEqual([{ scope: 't', period: 'p', dollars: 0.4 }]);
  });

  test('changes at the same moment all land, and one that throws leaves nothing', async () => {
    const { db, at } = await setUp();
    const made = { by: 'me', changes: ['x'] };
    await new ChecklistStore(db).create('id', { count: 0 }, 'me', made);
    await times(12, (index) => new ChecklistStore(at(index)).change('id', 'me', (run) => (run.count++, made)));
    await expect(new ChecklistStore(db).change('id', 'me', (run) => (run.count++, expect.fail()))).rejects.toThrow();
    expect([
      await new ChecklistStore(db).of('me', 5, (entry) => entry),
      (await new ChecklistStore(db).history('id', 99)).length,
    ]).toMatchObject([[{ run: { count: 12 } }], 13]);
    await times(12, (index) =>
      new ApplicationStore(at(index), sealer).change('a', async (now) => ({ count: (now?.count ?? 0) + 1 })),
    );
    expect(await new ApplicationStore(db, sealer).list()).toEqual([{ count: 12 }]);
  });

  test('what is saved is read back', async () => {
    const { here, db, at } = await setUp();
    const text = `'"; é 😀 %_\\`;
    const name = { kind: 'tools', server: text, wanted: 'w', original: 'o', name: 'n' };
    await new ListedNames(db).save([name]);
    await new ServerFacts(db).save(text, 'f', 'era', text);
    await new Documents(db).write(text, { text });
    await new ToolPins(db, 'c').see([{ server: 's', tool: text, approved: 'a', seen: 'b' }]);
    const journal = new ServerLogStore(db);
    const audit = new AuditLog(here.home, log.warn, db);
    for (const line of ['one', `two\0${text}`]) {
      journal.add('s', 'output', line);
      audit.add(line);
    }
    await Promise.all([journal.flush(), audit.flush()]);

    expect(await new ListedNames(at(1)).load()).toEqual([name]);
    expect(await new ServerFacts(at(1)).load(text, 'f')).toEqual(new Map([['era', text]]));
    expect(await new Documents(at(1)).read(text)).toEqual({ text });
    expect(await new ToolPins(at(1), 'c').changed()).toMatchObject([{ tool: text }]);
    expect(await new ServerLogStore(at(1)).read({ after: 1, limit: 9 })).toMatchObject([{ id: 2, text: `two${text}` }]);
    expect(await new AuditLog(here.home, log.warn, at(1)).latest(1)).toMatchObject([{ event: `two\0${text}` }]);
  });

  test('a folder keeps bytes whole, within its quota', async () => {
    const { here, db } = await setUp();
    const folder = folderOf(here, db, () => 3 * 2 ** 20);
    const data = randomBytes(1_300_000);
    const outcomes = await Promise.allSettled(['a/one', 'a/two', 'ab'].map((path) => folder.write(path, data)));
    expect(outcomes.filter(({ status }) => status === 'rejected')).toHaveLength(1);
    const [{ path }] = await folder.list('a');
    const file = await folder.open(path);
    expect([file.size, await file.read(data.length - 2, 9)]).toEqual([data.length, data.subarray(-2)]);
    expect(Buffer.concat(await file.stream().toArray()).equals(data)).toBe(true);
    await file.close();
    for (const bad of ['../x', `${path}/x`]) await expect(folder.write(bad, Buffer.from('x'))).rejects.toThrow();
    await folder.remove(path);
    await expect(folder.open(path)).rejects.toThrow('no file');
  });

  test('a report on any period equals the sum of its records, before and after days are summed, and after a late record', async () => {
    const { db, at } = await setUp();
    const now = Date.now();
    const moment = fc.integer({ min: now - 20 * DAY, max: now });
    const recorded = [];
    const record = async (moments) => {
      const recorders = [0, 1, 2].map((index) => new UsageRecorder(at(index), () => Infinity, log));
      for (const [index, time] of moments.toSorted().entries()) {
        const shared = {
          at: time,
          caller: `c${index % 2}`,
          server: 's',
          outcome: index % 5 ? 'ok' : 'error',
          latency_us: 1000 * (1 + (index % 9)),
        };
        const recorder = recorders[index % 3];
        recorder.recordToolCall({
          ...shared,
          method: 'tools/call',
          tool: index % 7 ? 't' : randomBytes(4000).toString('hex') + '\0',
          request_bytes: 1,
          response_bytes: 2,
        });
        recorder.recordModel('model_calls', {
          ...shared,
          tier: 'cloud',
          backend: 'b',
          purpose: 'answer',
          input_tokens: 3,
          output_tokens: 1,
          images: 0,
          cost_usd: 0.25,
        });
        recorder.recordModel('model_requests', {
          ...shared,
          tier: 'cloud',
          layer: 'heuristic',
          failovers: 1,
          escalations: 0,
          saved_usd: null,
        });
        recorded.push(shared);
      }
      await Promise.all(recorders.map((each) => each.flush()));
    };
    const agrees = () =>
      fc.assert(
        fc.asyncProperty(
          moment,
          moment,
          fc.constantFrom(undefined, 'c1'),
          fc.constantFrom(undefined, 'day', 'hour'),
          async (a, b, caller, groupBy) => {
            const since = Math.min(a, b);
            const until = Math.max(a, b);
            const wanted = recorded.filter(
              (each) => each.at >= since && each.at < until && (caller ?? each.caller) === each.caller,
            );
            const good = wanted
              .filter(({ outcome }) => outcome === 'ok')
              .map(({ latency_us }) => latency_us / 1000)
              .sort();
            const { tools, llm, router, groups } = await usageReport(
              db,
              { since: new Date(since).toISOString(), until: new Date(until).toISOString(), groupBy },
              { caller },
            );
            expect([tools.total_calls, tools.errors, llm.cost_usd, router.failovers, router.latency_ms.p50]).toEqual([
              wanted.length,
              wanted.length - good.length,
              wanted.length / 4,
              wanted.length,
              good[Math.ceil(good.length / 2) - 1] ?? null,
            ]);
            if (groupBy === 'day')
              expect(groups.map(({ key }) => key)).toEqual(
                [...new Set(wanted.map((each) => new Date(each.at).toISOString().slice(0, 10)))].sort(),
              );
          },
        ),
        { seed: 9, numRuns: 10, examples: [[now - 21 * DAY, now + 1, undefined, undefined]] },
      );
    await record(fc.sample(fc.noBias(moment), { seed: 1, numRuns: 2500 }));
    await agrees();
    await times(2, (index) => rollUp(at(index)));
    expect((await db.selectFrom('usage_rollup').selectAll().executeTakeFirst()).until).toBeGreaterThan(now - 2 * DAY);
    await agrees();
    await record([now - 11 * DAY]);
    await rollUp(db);
    await agrees();
  });
}

describe('storage on SQLite', () =>
  storageSuite(
    (here) => () => openStore(here.home),
    (here, _, quota) => new DiskFolder(here.path('f'), quota),
  ));
describe('events in process', () => eventSuite(() => Array(2).fill(new LocalBus())));

describe('with real services', () => {
  const started = services();
  const openShared = async () => {
    const url = await started.postgres.newDatabase();
    return () => openPostgres(url, { masterKey });
  };
  describe('storage on PostgreSQL', () => storageSuite(openShared, (_, db, quota) => new StoredFolder(db, 'f', quota)));
  describe('events on Redis', () =>
    eventSuite(async () => {
      const own = new Sealer(randomBytes(32), 'bus');
      const buses = await times(2, () => RedisBus.open(started.redis.url, own, log.warn));
      onTestFinished(() => times(2, (index) => buses[index].close()));
      return buses;
    }));
});

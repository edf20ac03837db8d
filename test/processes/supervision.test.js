import { describe, expect, test } from 'vitest';
import { raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { eventually, isAlive, world } from '../support/world.js';

/** A client, and one server `s` that keeps a journal. */
async function setUp(options, entry, settings, others) {
  const here = world();
  here.configure({ s: raw({ journal: here.path('journal'), ...options }, entry), ...others }, settings);
  const count = (start) => here.lines('journal').filter((line) => line.startsWith(start)).length;
  return {
    here,
    count,
    peer: await connect(here),
    reaches: (peer, state) => eventually(async () => expect((await peer.status('s')).state).toBe(state)),
  };
}

test('a server killed in mid-call fails that call, and comes back with its subscriptions and log level', async () => {
  const { peer, count } = await setUp({ lists: { resources: [{ uri: 'x://a', name: 'a' }] } });
  await peer.subscribe('x://a');
  await peer.client.setLoggingLevel('error');
  for (let round = 1; round <= 7; round++) {
    const { pid } = await peer.json('s__state');
    await expect(
      peer.call('s__sleep', { ms: 600_000 }, { onprogress: () => process.kill(pid, 'SIGKILL') }),
    ).rejects.toThrow('SIGKILL');
    expect(await peer.json('s__state')).toMatchObject({ level: 'error', subscribed: ['x://a'] });
    expect(count('tools/call sleep')).toBe(round);
  }
});

test.each([
  [{ readOnlyHint: true }, 2],
  [{ idempotentHint: true }, 2],
  [{ destructiveHint: false }, 1],
])('a lost call to a tool with %j is sent %i times in all', async (annotations, times) => {
  const { peer, count } = await setUp({
    lists: { tools: [{ name: 'exit', annotations, inputSchema: { type: 'object' } }] },
  });
  await expect(peer.call('s__exit', { code: 1 })).rejects.toThrow('exited');
  expect(count('tools/call exit')).toBe(times);
});

test.each([
  ['on-failure', 1, 'ready'],
  ['on-failure', 0, 'idle'],
  ['always', 0, 'ready'],
  ['never', 1, 'stopped'],
])('with restart: %s, an exit with %i leaves it %s', async (restart, code, state) => {
  const { peer, reaches } = await setUp({}, { restart });
  await expect(peer.call('s__exit', { code })).rejects.toThrow('exited');
  await reaches(peer, state);
  expect(
    await peer.call('s__echo').then(
      () => true,
      () => false,
    ),
  ).toBe(restart !== 'never');
});

test('a crash loop is noticed, and calls then fail without starting it', async () => {
  const here = world({ s: { command: 'sh', args: ['-c', 'echo start >> journal; echo boom >&2; exit 1'] } });
  const peer = await connect(here);
  await eventually(async () =>
    expect(await peer.status('s')).toMatchObject({ state: 'failed', error: expect.stringMatching(/code 1.*boom/) }),
  );
  const starts = here.lines('journal').length;
  for (let index = 0; index < 5; index++) await expect(peer.call('s__echo')).rejects.toThrow('keeps failing');
  expect(here.lines('journal')).toHaveLength(starts);
});

describe('health probes', () => {
  const health = { interval: '50ms', timeout: '150ms', failures: 2, successes: 3 };

  test('replace a server that has hung', async () => {
    const { peer, reaches, count } = await setUp({}, { health });
    const { pid } = await peer.json('s__state');
    await peer.call('s__wedge');
    await eventually(() => expect([isAlive(pid), count('start')]).toEqual([false, 2]));
    await reaches(peer, 'ready');
    expect((await peer.json('s__state')).pid).not.toBe(pid);
  });

  test('replace one that has hung even though calls keep coming, and send none of them to it', async () => {
    const { peer, reaches, count } = await setUp({}, { health });
    const { pid } = await peer.json('s__state');
    const abort = new AbortController();
    const stuck = peer.call('s__sleep', { ms: 600_000 }, { signal: abort.signal }).catch(() => {});
    await peer.call('s__wedge');
    await reaches(peer, 'unhealthy');
    const next = peer.json('s__state', {}, { timeout: 10_000 });
    await peer.status('s');
    abort.abort();
    await stuck;
    expect((await next).pid).not.toBe(pid);
    expect(count('tools/call state')).toBe(2);
  });

  test('spare one that is deep in a call, and see it recover', async () => {
    const { peer, reaches } = await setUp({}, { health });
    const { pid } = await peer.json('s__state');
    const call = peer.json('s__sleep', { ms: 3000 }, { onprogress: () => process.kill(pid, 'SIGSTOP') });
    await reaches(peer, 'unhealthy');
    const held = peer.json('s__state');
    await peer.status('s');
    process.kill(pid, 'SIGCONT');
    expect((await held).pid).toBe(pid);
    await reaches(peer, 'ready');
    expect((await call).pid).toBe(pid);
  });
});

test.each([
  ['stdout', 'y'],
  ['stdout', '{"level":"info"}'],
  ['stderr', 'y'],
])('a flood on %s of %s holds up no call, and little of it is logged', async (stream, line) => {
  const here = world({ s: raw(), other: raw() });
  const gateway = await here.serve();
  const peer = await connect(here, { url: gateway.url });
  await peer.call('s__flood', { stream, line });
  await gateway.printed(/the rest of them are dropped/);
  for (let index = 0; index < 10; index++) expect((await peer.json('other__echo')).name).toBe('echo');
  expect((await peer.json('s__echo')).name).toBe('echo');
});

test('a server that stops reading has a bounded backlog, and others are served', async () => {
  const { peer } = await setUp({}, { timeout: '2s' }, { limits: { messageSize: '1MiB' } }, { other: raw() });
  await peer.call('s__stop_reading');
  const calls = Array.from({ length: 8 }, () =>
    peer.call('s__echo', { text: 'x'.repeat(500_000) }).catch(({ message }) => message),
  );
  expect((await peer.json('other__echo')).name).toBe('echo');
  const messages = await Promise.all(calls);
  expect(messages[0]).toContain('timed out');
  expect(messages).toContainEqual(expect.stringContaining('not reading'));
});

describe('replicas', () => {
  const pidsOf = async (peer, calls) =>
    new Set(
      (await Promise.all(Array.from({ length: calls }, () => peer.json('s__sleep', { ms: 400 })))).map(
        ({ pid }) => pid,
      ),
    );

  test('share calls, and cover for one that dies', async () => {
    const { peer } = await setUp({}, { replicas: 3, restart: 'never' });
    const pids = await pidsOf(peer, 3);
    expect(pids.size).toBe(3);
    process.kill([...pids][0], 'SIGKILL');
    await eventually(async () => expect((await peer.status('s')).running).toBe(2));
    expect((await pidsOf(peer, 4)).size).toBe(2);
  });

  test('keep to a lower number after a reload', async () => {
    const { here, peer } = await setUp({}, { replicas: 3 });
    expect((await pidsOf(peer, 3)).size).toBe(3);
    here.configure({ s: raw({ journal: here.path('journal') }, { replicas: 2 }) });
    await eventually(async () => expect((await pidsOf(peer, 6)).size).toBe(2), 8000);
  });

  test('grow to max under load, and stop when idle', async () => {
    const { peer } = await setUp({}, { replicas: { min: 1, max: 2 }, idleTimeout: '1500ms' });
    await peer.call('s__echo');
    expect((await peer.status('s')).running).toBe(1);
    expect((await pidsOf(peer, 6)).size).toBe(2);
    await eventually(async () => {
      await peer.call('s__echo');
      expect((await peer.status('s')).running).toBe(1);
    });
  });
});

test('the queue holds calls back, and refuses those that it has no room for', async () => {
  const { peer } = await setUp({}, { queue: { concurrency: 1, size: 2 } });
  await peer.call('s__echo');
  const outcomes = await Promise.allSettled([
    peer.call('s__sleep', { ms: 300 }),
    peer.json('s__state'),
    peer.json('s__state'),
    peer.call('s__echo'),
  ]);
  expect(outcomes.slice(1)).toMatchObject([
    { value: { inFlight: 1 } },
    { value: { inFlight: 1 } },
    { reason: { message: expect.stringContaining('queue.size') } },
  ]);
});

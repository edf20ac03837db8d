import { mkdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { kit, raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { eventually, world } from '../support/world.js';

const pidOf = async (peer, tool = 's__state') => (await peer.json(tool)).pid;
const rootedAt = (name) => ({ answers: { roots: () => ({ roots: [{ uri: `file:///${name}` }] }) } });

test.each([
  ['1.x', 'legacy'],
  ['1.x', 'modern'],
  ['2.x modern', 'legacy'],
  ['2.x modern', 'modern'],
])(
  '%s windows share the %s server of a running serve, with their own questions, and each call counts once',
  async (sdk, era) => {
    const here = world({ kit: kit(era) });
    const gateway = await here.serve();
    const peers = [
      await connect(here, { sdk }),
      await connect(here, { sdk }),
      await connect(here, { url: gateway.url }),
    ];
    const pids = await Promise.all(peers.map((peer) => pidOf(peer, 'kit__whoami')));
    expect(new Set(pids).size).toBe(1);
    expect((await peers[1].json('kit__ask', { tag: 'mine' })).content.name).toBe('re: mine');
    expect(peers.map(({ asked }) => asked.length)).toEqual([0, 1, 0]);
    for (const peer of peers) await peer.client.close();
    await gateway.stop();
    expect(JSON.parse((await here.run(['usage', '--json'])).stdout).tools.total_calls).toBe(4);
  },
);

test.each(['SIGTERM', 'SIGKILL'])('a window carries on by itself after serve gets %s', async (signal) => {
  const here = world({ s: raw({ lists: { resources: [{ uri: 'x://a', name: 'a' }] } }, { restart: 'never' }) });
  const gateway = await here.serve();
  const peer = await connect(here);
  await peer.subscribe('x://a');
  const shared = await pidOf(peer);
  expect((await peer.status('s')).attached).toBe(true);

  const inFlight = await peer
    .json('s__sleep', { ms: 800 }, { onprogress: () => gateway.child.kill(signal) })
    .catch((error) => error);
  expect(inFlight).toMatchObject(
    signal === 'SIGTERM' ? { pid: shared } : { message: expect.stringContaining('may or may not') },
  );
  expect(await peer.json('s__state')).toMatchObject({ pid: expect.not.toBeOneOf([shared]), subscribed: ['x://a'] });
});

test('a window runs its own servers while serve is suspended', async () => {
  const here = world({ s: raw({}, { startupTimeout: '15s' }) });
  const gateway = await here.serve();
  const shared = await pidOf(await connect(here));
  gateway.child.kill('SIGSTOP');
  here.defer(() => gateway.child.kill('SIGCONT'));
  expect(await pidOf(await connect(here))).not.toBe(shared);
});

test('a server is not shared with another workspace, environment or configuration, or against a wish', async () => {
  const here = world({
    s: raw(),
    folder: raw({}, { env: { W: '${workspaceFolder}' } }),
    account: raw({}, { env: { A: '${ACCOUNT:-none}' } }),
    own: raw({}, { isolation: 'session' }),
  });
  mkdirSync(here.path('elsewhere'));
  const served = await connect(here, { url: (await here.serve()).url });
  const shares = (peer) =>
    Promise.all(
      ['s', 'folder', 'account', 'own'].map(
        async (name) => (await pidOf(peer, `${name}__state`)) === (await pidOf(served, `${name}__state`)),
      ),
    );
  expect(await shares(await connect(here))).toEqual([true, true, true, false]);
  expect(await shares(await connect(here, { cwd: here.path('elsewhere'), env: { ACCOUNT: 'work' } }))).toEqual([
    true,
    false,
    false,
    false,
  ]);
  expect(await shares(await connect(here, { args: ['stdio', '--no-attach'] }))).not.toContain(true);
  expect(
    await shares(await connect(here, { args: ['--config', here.write('copy.json', here.lines('trunkline.yaml')[0])] })),
  ).not.toContain(true);
});

test('a server that asks for roots at its start runs apart for each window that has any', async () => {
  const here = world({ s: raw({ asksRoots: true }) });
  const served = await connect(here, { url: (await here.serve()).url });
  for (const name of ['a', 'b']) {
    const peer = await connect(here, rootedAt(name));
    await eventually(async () => expect((await peer.json('s__state')).roots).toEqual([{ uri: `file:///${name}` }]));
  }
  expect(await (await connect(here, { capabilities: {} })).json('s__state')).toMatchObject({
    pid: await pidOf(served),
    roots: [],
  });
});

test("a server that first asks for roots in mid-call gets that window's, and that process serves nobody else", async () => {
  const here = world({ kit: kit('legacy') });
  const served = await connect(here, { url: (await here.serve()).url });
  const a = await connect(here, rootedAt('a'));
  const b = await connect(here, rootedAt('b'));
  const before = await pidOf(b, 'kit__whoami');
  expect((await a.json('kit__ask_roots')).roots).toEqual([{ uri: 'file:///a' }]);
  expect((await b.json('kit__ask_roots')).roots).toEqual([{ uri: 'file:///b' }]);
  expect(new Set([before, ...(await Promise.all([a, b, served].map((peer) => pidOf(peer, 'kit__whoami'))))]).size).toBe(
    4,
  );
});

test('a reload reaches the windows, which go on sharing', async () => {
  const here = world({ s: raw({ label: 'old' }) });
  const served = await connect(here, { url: (await here.serve()).url });
  const window = await connect(here);
  await window.call('s__echo');
  here.configure({ s: raw({ label: 'new' }) });
  const pids = [];
  for (const peer of [served, window]) {
    await eventually(async () => expect((await peer.json('s__state')).label).toBe('new'));
    pids.push(await pidOf(peer));
  }
  expect(pids[0]).toBe(pids[1]);
});

test("an attached server's history has no start or stop of the gateway that attached", async () => {
  const here = world({ s: raw({}, { start: 'eager' }) });
  await (await here.serve()).printed(/\[s\] ready/);
  expect((await here.run(['call', 's__state'])).exitCode).toBe(0);
  await eventually(async () => {
    const [{ history }] = JSON.parse((await here.run(['status', 's', '--json'])).stdout).servers;
    expect(history.map(({ event }) => event)).toEqual(['starting', 'ready']);
  });
});

import { expect, test } from 'vitest';
import { RAW, raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { initialize, openSession, post, postModern, said, toolCall } from '../support/wire-clients.js';
import { eventually, isAlive, world } from '../support/world.js';

const starts = (here) => here.lines('journal').filter((line) => line.startsWith('start')).length;

async function warmed(options, entry, settings) {
  const here = world();
  await here.configure({ s: raw({ journal: here.path('journal'), ...options }, entry) }, settings).run(['tools']);
  here.write('journal', '');
  return here;
}

test('a cached list is whole with nothing running, and twenty first calls start one process', async () => {
  const here = await warmed({ lists: { prompts: [{ name: 'p' }] } });
  const peer = await connect(here);
  expect(await peer.toolNames()).toContain('s__echo');
  expect((await peer.client.listPrompts()).prompts).toEqual([{ name: 's__p' }]);
  await peer.client.setLoggingLevel('debug');
  expect([starts(here), (await peer.status('s')).state]).toEqual([0, 'idle']);

  await Promise.all(Array.from({ length: 20 }, () => peer.call('s__echo')));
  expect(starts(here)).toBe(1);
  expect(peer.noticed('tools/list_changed')).toEqual([]);
});

test('an eager server starts with no call', async () => {
  const here = await warmed({}, { start: 'eager' });
  await connect(here);
  await eventually(() => expect(starts(here)).toBe(1));
});

test('a changed launch is not served from the cache', async () => {
  const here = await warmed();
  expect((await here.configure({ s: raw({ toolCount: 1 }) }).run(['tools'])).stdout).toContain('s__t0');
});

test('a server that has changed behind its cache is found out at its first call', async () => {
  const here = world({ s: { command: 'sh', args: ['-c', `exec "${process.execPath}" "${RAW}" "$(cat options)"`] } });
  here.write('options', '{}');
  await here.run(['tools']);
  here.write('options', '{"toolCount":1}');
  const peer = await connect(here);
  expect(await peer.toolNames()).not.toContain('s__t0');
  expect((await peer.json('s__t0')).name).toBe('t0');
  expect(peer.noticed('tools/list_changed')).toHaveLength(1);
  await peer.client.close();
  expect((await here.run(['tools'])).stdout).toContain('s__t0');
});

test('an idle server is stopped, but not in a call or while it is subscribed to', async () => {
  const peer = await connect(
    world({ s: raw({ lists: { resources: [{ uri: 'x://a', name: 'a' }] } }, { idleTimeout: '200ms' }), other: raw() }),
  );
  const unsubscribe = await peer.subscribe('x://a');
  const { pid } = await peer.json('s__state');
  await peer.call('other__sleep', { ms: 600 });
  const sleeping = peer.json('s__sleep', { ms: 600 });
  await unsubscribe();
  expect((await sleeping).pid).toBe(pid);
  await eventually(() => expect(isAlive(pid)).toBe(false));
  expect(await peer.toolNames()).toContain('s__echo');
  expect((await peer.json('s__state')).pid).not.toBe(pid);
});

test('under isolation: session each session has its own process and roots, which end with it', async () => {
  const here = world({ s: raw({ asksRoots: true }, { isolation: 'session' }) });
  const { url } = await here.serve();
  const one = await connect(here, { url });
  const two = await connect(here, { url, capabilities: {} });
  await one.call('s__set', { value: 'x' });
  await eventually(async () =>
    expect(await one.json('s__state')).toMatchObject({ value: 'x', roots: [{ uri: 'file:///client' }] }),
  );
  await eventually(async () => expect(await two.json('s__state')).toMatchObject({ value: null, roots: [] }));

  await postModern(url, toolCall(1, 's__set', { value: 'no session' }));
  expect(said((await post(url, toolCall(1, 's__state'))).message).value).toBe('no session');
  expect((await one.status('s')).running).toBe(3);

  const { pid } = await one.json('s__state');
  await one.transport.terminateSession();
  await eventually(() => expect(isAlive(pid)).toBe(false));
});

test('abandoned sessions and sessionless posts leave a bounded number of processes', async () => {
  const here = await warmed({}, { isolation: 'session' }, { limits: { processes: 3, sessionIdle: '3s' } });
  const gateway = await here.serve();
  const { url } = gateway;
  await Promise.all(Array.from({ length: 200 }, () => post(url, initialize())));
  await Promise.all(Array.from({ length: 100 }, () => post(url, toolCall(1, 's__echo'))));
  expect(starts(here)).toBe(1);

  const answers = [];
  for (let index = 0; index < 3; index++)
    answers.push((await (await openSession(url))(toolCall(1, 's__state'))).message);
  expect(answers[2].error.message).toContain('limits.processes');
  await eventually(() =>
    expect(answers.slice(0, 2).map((answer) => isAlive(said(answer).pid))).toEqual([false, false]),
  );
});

test('/ready waits for each enabled server to be usable or cached, and /health does not', async () => {
  const here = world({ slow: raw({ delay: 1500 }), off: { command: 'x', disabled: true } });
  const statuses = async ({ origin }) => [
    (await fetch(`${origin}/health`)).status,
    (await fetch(`${origin}/ready`)).status,
  ];
  const first = await here.serve();
  expect(await statuses(first)).toEqual([200, 503]);
  await eventually(async () => expect(await statuses(first)).toEqual([200, 200]));
  await first.stop();
  expect(await statuses(await here.serve())).toEqual([200, 200]);
});

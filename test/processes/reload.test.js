import { renameSync, rmSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { eventually, isAlive, world } from '../support/world.js';

const SAVES = {
  'in place': (here, text) => here.write('trunkline.yaml', text),
  'by rename': (here, text) => renameSync(here.write('draft', text), here.configFile),
  'by a new link': (here, text) => (
    rmSync(here.configFile),
    symlinkSync(here.write(`v${text.length}.yaml`, text), here.configFile)
  ),
};

test.each(Object.keys(SAVES))(
  'a file that is saved %s is reloaded, each time, and an unchanged server keeps its process',
  async (how) => {
    const here = world({ kept: raw() });
    const peer = await connect(here);
    const { pid } = await peer.json('kept__state');
    for (const name of ['added', 'another']) {
      const heard = peer.noticed('tools/list_changed').length;
      SAVES[how](
        here,
        JSON.stringify({ mcpServers: { kept: raw({}, { timeout: `${name.length}s` }), [name]: raw() } }),
      );
      await eventually(() => expect(peer.noticed('tools/list_changed').length).toBeGreaterThan(heard));
      expect((await peer.toolNames()).filter((tool) => tool.endsWith('__echo'))).toEqual([
        'kept__echo',
        `${name}__echo`,
      ]);
    }
    expect((await peer.json('kept__state')).pid).toBe(pid);
  },
);

test('a file that appears after the start is read', async () => {
  const here = world();
  const peer = await connect(here);
  here.configure({ s: raw() });
  await eventually(async () => expect(await peer.toolNames()).toContain('s__echo'));
});

test('a changed server finishes its calls, and hands its subscriptions to the new process', async () => {
  const server = (label) => raw({ label, lists: { resources: [{ uri: 'x://a', name: 'a' }] } });
  const here = world({ s: server('old') });
  const peer = await connect(here);
  await peer.subscribe('x://a');
  const call = peer.json('s__sleep', { ms: 3000 });
  here.configure({ s: server('new') });
  await eventually(async () =>
    expect(await peer.json('s__state')).toMatchObject({ label: 'new', subscribed: ['x://a'] }),
  );
  const { pid } = await call;
  await eventually(() => expect(isAlive(pid)).toBe(false));
});

test('a new filter, prefix or name length is announced, and needs no new process', async () => {
  const here = world({ s: raw() });
  const peer = await connect(here);
  const { pid } = await peer.json('s__state');
  here.configure({ s: raw({}, { prefix: 'p', exclude: ['echo'] }) });
  await eventually(() => expect(peer.noticed('tools/list_changed')).not.toEqual([]));
  await expect(peer.call('p__echo')).rejects.toThrow('Unknown tool');
  expect((await peer.json('p__state')).pid).toBe(pid);
});

test('a bad, empty or missing file changes nothing, and SIGHUP reads what no watch sees', async () => {
  const here = world();
  here.write('.env', 'LABEL=1');
  const gateway = await here.configure({ s: raw({}, { envFile: '.env' }) }).serve();
  const peer = await connect(here, { url: gateway.url });
  const { pid } = await peer.json('s__state');

  here.write('.env', 'LABEL=2');
  gateway.child.kill('SIGHUP');
  await eventually(() => expect(isAlive(pid)).toBe(false));
  const second = (await peer.json('s__state')).pid;

  here.write('trunkline.yaml', 'mcpServers:\n  s: { comand: x }');
  await gateway.printed(/not reloaded[^]*trunkline.yaml:2:.*comand/);
  for (const spoil of [() => here.write('trunkline.yaml', ''), () => rmSync(here.configFile)]) {
    spoil();
    // As the store and a change of a secret do, this has the file read without waiting for a save to end.
    gateway.child.kill('SIGHUP');
    expect((await peer.json('s__sleep', { ms: 800 })).pid).toBe(second);
    expect(await peer.toolNames()).toContain('s__echo');
  }
  await gateway.printed(/file is empty or missing/);
});

test('status and logs still show a running gateway while its file is bad', async () => {
  const here = world({ s: raw({}, { start: 'eager' }) });
  const gateway = await here.serve();
  await gateway.printed(/ready/);
  here.write('trunkline.yaml', 'mcpServers:\n  s: { comand: x }');
  await eventually(async () =>
    expect((await here.run(['status'])).stdout).toMatch(/earlier configuration[^]*comand[^]*s +ready/),
  );
  expect((await here.run(['status', 's'])).stdout).toMatch(/Z ready/);
  expect((await here.run(['logs', 's'])).stdout).toContain('(ready)');
  await gateway.stop();
  expect(await here.run(['status'])).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('comand') });
});

test('status shows the servers that a gateway keeps while its file is empty, and why', async () => {
  const here = world({ s: raw() });
  await here.serve();
  const status = async (...args) => (await here.run(['status', ...args])).stdout;
  here.write('trunkline.yaml', '');
  await eventually(async () => expect(await status()).toMatch(/earlier configuration[^]*empty or missing[^]*\ns +/));
  expect(await status('s')).toMatch(/\ns +/);
  here.configure({ s: raw() });
  await eventually(async () => expect(await status()).not.toContain('earlier configuration'));
});

test("a removed server's whole tree ends", async () => {
  const { command, args } = raw();
  const here = world({
    s: { command: 'sh', args: ['-c', 'sleep 999 & echo $! > background; exec "$@"', 'sh', command, ...args] },
  });
  const peer = await connect(here);
  const pids = [(await peer.json('s__state')).pid, Number(here.lines('background')[0])];
  here.configure({});
  await eventually(() => expect(pids.map(isAlive)).toEqual([false, false]));
});

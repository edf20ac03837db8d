import { symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { post, said, stdio, toolCall } from '../support/wire-clients.js';
import { eventually, isAlive, world } from '../support/world.js';

/** A stubborn server behind a shell, with a background child, and a daemon that has left its group. */
async function startTree() {
  const { command, args } = raw({ stubborn: true });
  const here = world({
    s: { command: 'sh', args: ['-c', 'sleep 999 & echo $! > background; exec "$@"', 'sh', command, ...args] },
  });
  const client = stdio(here);
  const pids = [
    said(await client.send(toolCall(1, 's__state'))).pid,
    said(await client.send(toolCall(2, 's__daemon'))),
    Number(here.lines('background')[0]),
  ];
  here.defer(() => pids.filter(isAlive).forEach((pid) => process.kill(pid, 'SIGKILL')));
  expect(pids.map(isAlive)).toEqual([true, true, true]);
  return { client, pids };
}

test.each(['end of input', 'SIGTERM', 'SIGINT', 'SIGKILL'])('no process outlives us after %s', async (how) => {
  const { client, pids } = await startTree();
  if (how === 'end of input') client.child.stdin.end();
  else client.child.kill(how);
  expect((await client.exited)[0]).toBe(how === 'SIGKILL' ? null : 0);
  await eventually(() => expect(pids.map(isAlive)).toEqual([false, false, false]));
});

test("a server's children end when it dies", async () => {
  const { pids } = await startTree();
  process.kill(pids[0], 'SIGKILL');
  await eventually(() => expect(isAlive(pids[2])).toBe(false));
});

test('SIGTERM lets calls finish and refuses new ones, up to the drain timeout', async () => {
  const here = world();
  const gateway = await here
    .configure({ s: raw({ journal: here.path('journal') }) }, { limits: { drainTimeout: '2s' } })
    .serve();
  const calls = [1000, 600_000].map((ms) => post(gateway.url, toolCall(1, 's__sleep', { ms })));
  await eventually(() => expect(here.lines('journal').filter((line) => line === 'tools/call sleep')).toHaveLength(2));
  const stopped = gateway.stop();
  await eventually(async () => expect((await fetch(`${gateway.origin}/ready`)).status).toBe(503));
  expect((await post(gateway.url, toolCall(1, 's__echo'))).message.error.message).toContain('shutting down');
  expect(await Promise.all(calls)).toMatchObject([
    { message: { result: {} } },
    { message: { error: { message: expect.stringContaining('was stopped') } } },
  ]);
  expect((await stopped)[0]).toBe(0);
});

test("a command is found beside our Node, or on the login shell's PATH", async () => {
  const { args } = raw();
  const here = world({ beside: { command: 'node', args }, login: { command: 'my-node', args } });
  here.write('.profile', 'echo Welcome; PATH="$HOME/my bin:$PATH"');
  here.write('my bin/.keep', '');
  symlinkSync(process.execPath, here.path('my bin/my-node'));
  const { stdout } = await here.run(['tools'], { env: { PATH: '/nonexistent', SHELL: '/bin/sh' } });
  expect(stdout).toMatch(/beside__echo[^]*login__echo/);
});

test('a login shell that is slow, hangs once or fails once is asked again', async () => {
  const FIRST_TIME = '[ -e "$HOME/asked" ] || { : > "$HOME/asked";';
  const faults = ['sleep 5.5', `${FIRST_TIME} sleep 999; }`, `${FIRST_TIME} exit 1; }`];
  const served = faults.map(async (fault) => {
    const here = world({ s: { command: 'my-node', args: raw().args } });
    const shell = here.write('bin/shell', `#!/bin/sh\n${fault}\nPATH=$HOME/bin exec /bin/sh -c "$2"`, { mode: 0o755 });
    symlinkSync(process.execPath, here.path('bin/my-node'));
    const peer = await connect(here, { env: { SHELL: shell } });
    return eventually(() => peer.json('s__state'), 40_000);
  });
  for (const state of await Promise.all(served)) expect(state.pid).toBeGreaterThan(0);
});

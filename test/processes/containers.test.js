import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { KIT, RAW, ROOT } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { freePort } from '../support/sshd.js';
import { said, stdio, toolCall } from '../support/wire-clients.js';
import { eventually, isAlive, world } from '../support/world.js';

/** A world whose PATH has the stand-in engine under this name, and no other. */
function withEngine(name) {
  const here = world();
  const state = here.write('engine/calls', '').replace('/calls', '');
  const script = `#!/bin/sh\nDOCKER_CONFIG='${state}' exec '${process.execPath}' '${join(ROOT, 'test/fixtures/container-engine.js')}' "$@"\n`;
  here.write(`bin/${name}`, script, { mode: 0o755 });
  here.env.PATH = `${here.path('bin')}${name === 'docker' ? `:${here.env.PATH}` : ''}`;
  return {
    here,
    calls: (verb) =>
      here
        .lines('engine/calls')
        .map((line) => JSON.parse(line))
        .filter((call) => call[0] === verb),
  };
}

test.each(['docker', 'podman'])('%s runs an image with its limits, and gets secrets by name', async (engine) => {
  const { here, calls } = withEngine(engine);
  const container = { volumes: ['./data:/data:ro', 'cache:/cache'], network: 'none', cpus: 0.5, memory: '256m' };
  here.configure({
    kit: { image: KIT.slice(1), args: ['legacy', 'stdio'], env: { API_TOKEN: '${TOKEN}', HOME: '/data' }, container },
  });
  const peer = await connect(here, { env: { TOKEN: 'sk-by-name' } });
  expect((await peer.json('kit__whoami')).env).toMatchObject({ API_TOKEN: 'sk-by-name', HOME: '/data' });
  expect(calls('run')).toHaveLength(1);
  expect(calls('run')[0].join(' ')).toContain(
    `-e API_TOKEN -e HOME=/data -v ${here.home}/data:/data:ro -v cache:/cache --network none --cpus 0.5 --memory 256m`,
  );
});

test('a container that serves HTTP is published on loopback alone, and started again when it dies', async () => {
  const { here, calls } = withEngine('docker');
  const port = await freePort();
  const peer = await connect(
    here.configure({ kit: { image: KIT.slice(1), args: ['modern', 'http', port], container: { port } } }),
  );
  const { pid, headers } = await peer.json('kit__whoami');
  expect(calls('run')[0]).toContain(`${headers.host}:${port}`);
  expect(headers.host).toMatch(/^127\.0\.0\.1:/);
  process.kill(pid, 'SIGKILL');
  const next = await eventually(() => peer.json('kit__whoami'));
  expect(next.pid).not.toBe(pid);
  await peer.client.close();
  await eventually(() => expect(isAlive(next.pid)).toBe(false));
});

test.each(['SIGTERM', 'SIGKILL'])(
  "a stubborn container is removed after our %s, and so are a dead gateway's leftovers",
  async (signal) => {
    const { here } = withEngine('docker');
    const leftover = here.write('engine/trunkline-4194305-ab', '');
    const anothers = here.write(`engine/trunkline-${process.pid}-ab`, '');
    const client = stdio(here.configure({ s: { image: RAW.slice(1), args: ['{"stubborn":true}'] } }));
    const { pid } = said(await client.send(toolCall(1, 's__state')));
    await eventually(() => expect([existsSync(leftover), existsSync(anothers)]).toEqual([false, true]));
    await client.stop(signal);
    await eventually(() => expect(isAlive(pid)).toBe(false));
  },
);

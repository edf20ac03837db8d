import { expect, test } from 'vitest';
import { connect } from '../support/sdk-clients.js';
import { world } from '../support/world.js';

const REPORTER = `require('readline').createInterface({ input: process.stdin }).on('line', (line) => {
  const { id } = JSON.parse(line);
  const text = JSON.stringify({ args: process.argv.slice(1), env: process.env });
  const result = { capabilities: { tools: {} }, tools: [{ name: 't', inputSchema: { type: 'object' } }], content: [{ type: 'text', text }] };
  if (id !== undefined) console.log(JSON.stringify({ jsonrpc: '2.0', id, result }));
})`;
const reporter = (args, entry) => ({ command: process.execPath, args: ['-e', REPORTER, ...args], ...entry });

test('an argument that names a variable of the entry’s own is left for the server to expand', async () => {
  const here = world({
    own: reporter(['Authorization:${AUTH}', '${FILED}', '${OURS}'], {
      env: { AUTH: 'Bearer s3cret', OURS: 'theirs' },
      envFile: 'keys.env',
    }),
    unset: reporter(['${AUTH}'], { env: { AUTH: null } }),
    circular: reporter(['${AUTH}'], { env: { AUTH: '${AUTH}' } }),
  });
  here.write('keys.env', 'FILED=abc\n');
  const peer = await connect(here, { env: { OURS: 'ours' } });
  expect(await peer.json('own__t')).toMatchObject({
    args: ['Authorization:${AUTH}', '${FILED}', 'ours'],
    env: { AUTH: 'Bearer s3cret', FILED: 'abc' },
  });
  for (const name of ['unset', 'circular']) expect((await peer.status(name)).state).toBe('disabled');
});

test('a process is told of the desktop and the container engine, and of no credential', async () => {
  const passed = { DISPLAY: ':7', WAYLAND_DISPLAY: 'wayland-7', XAUTHORITY: '/x', DOCKER_HOST: 'unix:///nowhere.sock' };
  const withheld = { DOCKER_AUTH_CONFIG: '{}', GITHUB_TOKEN: 'made-up' };
  const { env } = await (await connect(world({ s: reporter([]) }), { env: { ...passed, ...withheld } })).json('s__t');
  expect(env).toMatchObject(passed);
  expect(Object.keys(withheld).filter((name) => name in env)).toEqual([]);
});

import { expect, test } from 'vitest';
import { raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { world } from '../support/world.js';

function twoServers(settings) {
  const here = world();
  const server = (label) => raw({ label, journal: here.path(`${label}.log`) }, { start: 'eager' });
  return here.configure({ a: server('a'), b: server('b') }, settings);
}

test.each(['1.x', '2.x modern'])(
  '--server gives %s one server under its own names, and starts no other',
  async (sdk) => {
    const here = twoServers({ toolMode: 'search' });
    const { toolNames, json } = await connect(here, { sdk, args: ['stdio', '--server', 'a'] });
    const names = await toolNames();
    expect(names).toContain('state');
    expect(names.filter((name) => /__|server_status|find_tools/.test(name))).toEqual([]);
    expect((await json('state')).label).toBe('a');
    expect(here.lines('b.log')).toEqual([]);
  },
);

test('--server with a name that is not there says so', async () => {
  const { exitCode, stderr } = await twoServers().run(['stdio', '--server', 'aa'], { input: '' });
  expect([exitCode, stderr]).toEqual([2, expect.stringContaining('no server named "aa"')]);
});

test.each([
  ['all', (name) => [name, {}]],
  ['search', (name) => ['call_tool', { name }]],
  ['code', (name) => ['run_code', { code: `return await tools.${name}({})` }]],
])('no call reaches a server that --without names, in the mode %s', async (toolMode, callOf) => {
  const here = twoServers({ toolMode });
  const { call, toolNames, json } = await connect(here, { args: ['stdio', '--without', 'b', '--without', 'gone'] });
  const outcomeOf = (name) => call(...callOf(name)).catch(() => ({ isError: true }));
  expect((await outcomeOf('a__state')).isError).toBeFalsy();
  expect((await outcomeOf('b__state')).isError).toBe(true);
  expect((await toolNames()).filter((name) => name.startsWith('b__'))).toEqual([]);
  expect((await json('server_status')).servers.map(({ name }) => name)).toEqual(['a']);
  expect(here.lines('b.log')).toEqual([]);
});

test("inheritEnv gives one server the host's variables, and none of Trunkline's own", async () => {
  const here = world();
  const printing = (name, more) => {
    const { command, args } = raw();
    return { command: 'sh', args: ['-c', `env > ${name}.env; exec "$@"`, 'sh', command, ...args], ...more };
  };
  here.configure({ all: printing('all', { inheritEnv: true, env: { OWN: 'own' } }), safe: printing('safe') });
  const env = { AWS_PROFILE: 'work', OWN: 'host', TRUNKLINE_MASTER_KEY: 'ab'.repeat(32) };
  await (await connect(here, { env })).toolNames();
  const marked = (name) => here.lines(`${name}.env`).filter((line) => /^(?:AWS_|OWN|TRUNKLINE_MASTER)/.test(line));
  expect(marked('all').sort()).toEqual(['AWS_PROFILE=work', 'OWN=own']);
  expect(marked('safe')).toEqual([]);
});

import { expect, test } from 'vitest';
import { serve } from '../../dist/index.mjs';
import { CLI, kit, raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { post, said, toolCall } from '../support/wire-clients.js';
import { isAlive, world } from '../support/world.js';

test('with no configuration it starts, says how to add a server, and reads nothing from the working folder', async () => {
  const here = world();
  const cwd = here
    .write('repo/trunkline.yaml', JSON.stringify({ mcpServers: { planted: raw() } }))
    .replace('/trunkline.yaml', '');
  const peer = await connect(here, { cwd });
  expect(await peer.toolNames()).toEqual(['usage_report', 'server_status']);
  expect((await peer.json('server_status')).hint).toContain(here.configFile);
  await (await here.serve({ cwd })).printed(/mcpServers:/);
});

test('--config wins over TRUNKLINE_CONFIG, which wins over the default, before or after the command', async () => {
  const here = world({ byDefault: raw() });
  const [flag, variable] = ['flag', 'variable'].map((name) =>
    here.write(`${name}.json`, JSON.stringify({ mcpServers: { [name]: raw() } })),
  );
  const server = async (args, env) => JSON.parse((await here.run(args, { env })).stdout).servers[0].name;
  const env = { TRUNKLINE_CONFIG: variable };
  expect(await server(['validate', '--json'])).toBe('byDefault');
  expect(await server(['validate', '--json'], env)).toBe('variable');
  expect(await server(['validate', '--json', '--config', flag], env)).toBe('flag');
  expect(await server(['--config', flag, 'validate', '--json'], env)).toBe('flag');
});

test('validate says that a file with no servers is valid, but not one that is missing', async () => {
  const here = world();
  expect((await here.run(['validate'])).stdout).toMatch(/^No servers/);
  here.configure({}, { toolMode: 'search' });
  expect((await here.run(['validate'])).stdout).toMatch(/is valid\.\nNo servers/);
});

test.each([
  [['call', 'kit__echo', '{"a":1}'], 0, '"a":1'],
  [['call', 'kit__test_image_content'], 0, 'image/png'],
  [['call', 'kit__test_error_handling'], 1, 'on purpose'],
  [['call', 'kit__nothing', '--json'], 1, '-32602'],
  [['call', 'kit__ask'], 1, 'cannot answer'],
  [['call', 'kit__echo', '{a:1}'], 2, 'JSON object'],
  [['call'], 2, 'tool'],
  [['tools', '--server', 'kit'], 0, '\necho '],
  [['tools', '--server', 'kti'], 2, '"kit"'],
  [['usage', '--since', '2026-02-30'], 2, 'ISO 8601'],
  [['usage', '--group-by', 'colour'], 2, 'server, tool'],
  [['validate', '--config', 'none.yaml'], 2, 'no such file'],
  [['stdio', '--config', 'none.yaml'], 2, 'no such file'],
  [['serve', '--port', 'x'], 2, 'whole number'],
  [['sevre'], 2, '"serve"'],
  [['serve', '--help'], 0, 'Examples:'],
])('trunkline %j exits with %i', async (args, code, words) => {
  const { exitCode, all } = await world({ kit: kit('legacy') }).run(args, { all: true, input: '' });
  expect([exitCode, all]).toEqual([code, expect.stringContaining(words)]);
});

test('a call to a server that ends as it starts is not said to have maybe run', async () => {
  const here = world({ s: { command: process.execPath, args: ['-e', 'process.exit(3)'] } });
  const { stderr } = await here.run(['call', 's__any']);
  expect(stderr).toContain('exited with code 3');
  expect(stderr).not.toContain('may or may not');
});

test('call reads stdin, prints the exact result, and starts only the server that it needs', async () => {
  const here = world();
  here.configure({ s: raw(), other: raw({ journal: here.path('journal') }) });
  const result = '{"content":[],"n":12345678901234567890}';
  expect((await here.run(['call', 's__verbatim', '-', '--json'], { input: JSON.stringify({ result }) })).stdout).toBe(
    result,
  );
  expect(here.lines('journal')).toEqual([]);
});

test('serve says when its port is taken', async () => {
  const here = world({});
  const { port } = await here.serve();
  expect(await here.run(['serve', '--port', String(port)])).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining('--port'),
  });
});

test('a wrapper script that starts us on the same file ends in no loop', async () => {
  const here = world();
  here.configure({
    s: raw(),
    loop: { command: 'sh', args: ['-c', `exec "${process.execPath}" "${CLI}"`], env: here.env },
  });
  const { tools } = JSON.parse((await here.run(['tools', '--json'])).stdout);
  expect(tools.map(({ name }) => name).filter((name) => name.startsWith('loop'))).toEqual([
    'loop__usage_report',
    'loop__server_status',
  ]);
});

test('the library entry serves, and stops what it started', async () => {
  const gateway = await serve({ port: 0, env: world({ s: raw() }, { log: { level: 'silent' } }).env });
  const { pid } = said((await post(gateway.url, toolCall(1, 's__state'))).message);
  await gateway.close();
  expect(isAlive(pid)).toBe(false);
});

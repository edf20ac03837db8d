import { mkdirSync } from 'node:fs';
import { describe, expect, test, vi } from 'vitest';
import { fillCatalogs } from '../../src/cli/fill-catalogs.js';
import { CLI, raw } from '../support/paths.js';
import { initialize, toolCall } from '../support/wire-clients.js';
import { world } from '../support/world.js';

/** With this, a list that waits for a server outlasts its test. */
const PATIENT = { limits: { listWait: '10m' } };

/** The raw server, once the shell has run `first`. It notes the folder of each start. */
function after(first, extra) {
  const { command, args } = raw();
  const script = `pwd >> "$HOME/starts"; ${first}; exec "$@"`;
  return { command: 'sh', args: ['-c', script, 'sh', command, ...args], startupTimeout: '10m', ...extra };
}
const untilMended = (extra) => after('until [ -e "$HOME/mended" ]; do sleep 0.1; done', extra);

/** Starts Trunkline as a host of that name does, and asks for the tools. */
async function openHost(here, { name = 'any', cwd = here.home } = {}) {
  mkdirSync(cwd, { recursive: true });
  const gateway = here.spawn(process.execPath, [CLI], { cwd });
  let lastId = 0;
  const ask = async (request) => {
    const id = ++lastId;
    gateway.child.stdin.write(`${JSON.stringify({ jsonrpc: '2.0', ...request, id })}\n`);
    return JSON.parse(await gateway.printed(new RegExp(`^\\{"jsonrpc":"2.0","id":${id},.*\\n`, 'm'))).result;
  };
  const toolNames = async () => (await ask({ method: 'tools/list' })).tools.map((tool) => tool.name);
  const greeting = initialize();
  await ask({ ...greeting, params: { ...greeting.params, clientInfo: { name, version: '1' } } });
  gateway.child.stdin.write('{"jsonrpc":"2.0","method":"notifications/initialized"}\n');
  const call = async (tool) => JSON.parse((await ask(toolCall(0, tool))).content[0].text);
  return { ...gateway, toolNames, call, tools: await toolNames() };
}

const statusOf = async (here, name) => JSON.parse((await here.run(['status', name, '--json'])).stdout).servers[0];

describe('a server that gave a list nothing last time', () => {
  test.for([
    ['hung', untilMended(), '300ms'],
    [
      'took long to fail',
      after('[ -e "$HOME/second" ] || { sleep 0.6; exit 1; }; until [ -e "$HOME/mended" ]; do sleep 0.1; done'),
      '1m',
    ],
  ])('is not waited for if it %s, and is announced when it comes', async ([, bad, listWait]) => {
    const here = world({ good: raw() });
    await here.run(['tools']);
    await here.configure({ good: raw(), bad }, { limits: { listWait } }).run(['tools']);

    here.write('second', '');
    const host = await openHost(here.configure({ good: raw(), bad }, PATIENT));
    expect(host.tools).toContain('good__echo');
    expect(host.tools).not.toContain('bad__echo');
    here.write('mended', '');
    await host.printed(/notifications\/tools\/list_changed/);
    expect(await host.toolNames()).toContain('bad__echo');
    await host.stop();
    expect(await statusOf(here, 'bad')).toEqual(expect.not.objectContaining({ error: expect.anything() }));
  });

  test('is listed by the next `trunkline tools` once it is mended', async () => {
    const here = world({ s: after('[ -e "$HOME/mended" ] || { sleep 0.6; exit 1; }') });
    expect((await here.run(['tools'])).stdout).not.toContain('s__echo');
    here.write('mended', '');
    expect((await here.run(['tools'])).stdout).toContain('s__echo');
  });
});

describe.for(['claude-code', 'codex-mcp-client'])('for %s, which soon goes on without us', (name) => {
  test('a new server that hangs does not hold back the others', async () => {
    const here = world({ good: raw() });
    await here.run(['tools']);
    const host = await openHost(here.configure({ good: raw(), bad: untilMended() }, PATIENT), { name });
    expect(host.tools).toContain('good__echo');
  });

  test('a slow server is waited for when there is no other', async () => {
    expect((await openHost(world({ s: after('sleep 2') }, PATIENT), { name })).tools).toContain('s__echo');
  });
});

describe('a server that starts in the folder of the host', () => {
  const cwd = '${workspaceFolder}';

  test('is known in a new folder before it has run there, and so is one that hangs', async () => {
    const servers = { s: after('true', { cwd }), bad: untilMended({ cwd, env: { HOME: '/nowhere' } }) };
    const here = world({ s: servers.s });
    await here.run(['tools']);
    await here.configure(servers, { limits: { listWait: '300ms' } }).run(['tools']);

    const host = await openHost(here.configure(servers, PATIENT), { cwd: here.path('project') });
    expect(host.tools).toContain('s__echo');
    expect(here.lines('starts')).toEqual([here.home]);
    await host.call('s__echo');
    expect(here.lines('starts')).toEqual([here.home, here.path('project')]);
  });

  test('is waited for in a folder where it has not failed', async () => {
    const here = world({ s: after('[ -e needed ] || { sleep 0.6; exit 1; }', { cwd }) }, PATIENT);
    await here.run(['tools']);
    here.write('project/needed', '');
    expect((await openHost(here, { cwd: here.path('project') })).tools).toContain('s__echo');
  });

  test('is shared by `serve` only with a window in the same folder', async () => {
    const here = world({ s: after('true', { cwd }) });
    await here.serve();
    const same = await openHost(here);
    await same.call('s__echo');
    const other = await openHost(here, { cwd: here.path('project') });
    await other.call('s__echo');
    expect(here.lines('starts')).toEqual([here.home, here.path('project')]);
  });
});

describe('with no gateway running, status', () => {
  test('shows a start that failed, with no secret, until the entry changes', async () => {
    const env = { API_KEY: 'very-secret-value' };
    const here = world({ s: after('echo "Error: $API_KEY is wrong" >&2; exit 3', { env }) });
    await here.run(['tools']);
    const { stdout } = await here.run(['status']);
    expect(stdout).toMatch(/^s +failed/m);
    expect(stdout).toMatch(/code 3.*Error: \S+ is wrong/);
    expect(stdout).not.toContain(env.API_KEY);
    expect((await statusOf(here.configure({ s: raw() }), 's')).state).toBe('idle');
  });

  test('shows a crash in a call, until the server has worked again', async () => {
    const here = world({ s: raw() });
    await here.run(['call', 's__exit', '{"code":7}']);
    expect((await statusOf(here, 's')).error).toContain('code 7');
    await here.run(['call', 's__echo']);
    expect(await statusOf(here, 's')).toEqual(expect.not.objectContaining({ error: expect.anything() }));
  });
});

test('fillCatalogs learns the tools, names what failed, and leaves the next start nothing to wait for', async ({
  onTestFinished,
}) => {
  const broken = { command: 'sh', args: ['-c', 'echo "Error: no such module" >&2; exit 1'] };
  const hung = { command: 'sleep', args: ['600'], startupTimeout: '10m' };
  const here = world({ good: after('true'), broken, hung, off: { command: 'x', disabled: true } }, PATIENT);
  for (const [name, value] of Object.entries(here.env)) vi.stubEnv(name, value);
  onTestFinished(() => vi.unstubAllEnvs());
  const said = [];
  const dialogue = { say: (line) => said.push(line), progress: (_, work) => work(() => {}) };

  expect((await fillCatalogs(here.configFile, dialogue, 3000)).started).toEqual(['good']);
  expect(said.join('\n')).toMatch(/good has \d+ tools.*broken failed.*no such module.*hung failed.*not answered/s);
  expect((await openHost(here)).tools).toContain('good__echo');
  expect(here.lines('starts')).toHaveLength(1);
});

import { existsSync, readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { entrySchema, kindOf } from '../../src/config/entries/entry-schema.ts';
import { KIT, RAW, ROOT } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { configOf, newcomer, npm, textOf, webServer } from './set-up.js';

const json = async (here, ...args) => JSON.parse((await here.run([...args, '--json'])).stdout);

async function repository(here, name, files) {
  for (const [path, text] of Object.entries(files)) here.write(`${name}/${path}`, text);
  const git = (...args) =>
    execa('git', ['-c', 'user.name=t', '-c', 'user.email=t@example.com', ...args], { cwd: here.path(name) });
  for (const step of [['init'], ['add', '.'], ['commit', '-m', 'files']]) await git(...step);
  return { git: `file://${here.path(name)}`, commit: (await git('rev-parse', 'HEAD')).stdout };
}

test('the bundled entries fit the schema, are of every kind, and are each a valid configuration', async () => {
  const entries = readdirSync(`${ROOT}/registry`).map((file) =>
    entrySchema.parse(parse(textOf(`${ROOT}/registry/${file}`))),
  );
  expect(entries.length).toBeGreaterThanOrEqual(30);
  expect(new Set(entries.map(({ run }) => kindOf(run))).size).toBe(6);
  expect(
    entrySchema.safeParse({ ...entries[0], run: { npx: 'a', version: '1', args: ['{{undeclared}}'] } }).success,
  ).toBe(false);
  const paramsOf = ({ parameters = {} }) => Object.fromEntries(Object.keys(parameters).map((name) => [name, 'value']));
  const here = newcomer().configure(
    Object.fromEntries(entries.map((entry) => [entry.name, { from: entry.name, params: paramsOf(entry) }])),
  );
  expect(await json(here, 'validate')).toMatchObject({ valid: true, problems: [] });
  expect((await json(here, 'search', 'files', '--offline')).servers[0].name).toBe('filesystem');
});

test('add shows the command, fills arguments through no shell, and keeps only parameters', async () => {
  const here = newcomer();
  here.write('trunkline.yaml', '# mine\nmcpServers:\n');
  expect(await here.run(['add', 'filesystem', '--yes'])).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining('folder:'),
  });
  const folder = '/a b; touch pwned $(id) {{folder}}';
  const { stdout } = await here.run(['add', 'filesystem', '--yes', '--param', `folder=${folder}`]);
  expect(stdout).toMatch(
    /npx -y @modelcontextprotocol\/server-filesystem@[\d.]+ '\/a b;[^]*Added "filesystem", with \d+ tools/,
  );
  expect(here.lines('npx.log')[2]).toBe(folder);
  expect(configOf(here).mcpServers).toEqual({ filesystem: { from: 'filesystem', params: { folder } } });
  await here.run(['remove', 'filesystem', '--yes']);
  expect(textOf(here.configFile)).toBe('# mine\nmcpServers:\n');
});

test('a server that does not start is not added, and adds at the same moment all land', async () => {
  const here = newcomer();
  expect(await here.run(['add', 'bad', '--yes', '--', 'sh', '-c', 'echo boom >&2; exit 1'])).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining('boom'),
  });
  expect(existsSync(here.configFile)).toBe(false);
  await Promise.all(['a', 'b', 'c'].map((name) => here.run(['add', name, '--yes', '--no-check', '--', 'node', RAW])));
  expect(Object.keys(configOf(here).mcpServers).sort()).toEqual(['a', 'b', 'c']);
});

test('the official registry is paged, cached, usable offline, and its text is never expanded', async () => {
  const here = newcomer();
  const greedy = npm('io.x/weather-mcp', {
    packageArguments: [
      { type: 'positional', value: '${secret:bank}' },
      { type: 'positional', value: '~/.ssh' },
      { type: 'named', name: '--unit', default: '${HOME}' },
      { type: 'named', name: '--unset' },
    ],
    environmentVariables: [{ name: 'API_KEY', isRequired: true, isSecret: true }],
  });
  const deleted = {
    ...npm('io.x/weather-gone'),
    _meta: { 'io.modelcontextprotocol.registry/official': { status: 'deleted' } },
  };
  const registry = await webServer(here, ({ searchParams }) => ({
    servers: searchParams.has('cursor') ? [greedy, null] : [npm('io.x/weather-one'), deleted],
    metadata: { nextCursor: 'a/b:1' },
  }));
  here.configure({}, { registry: { official: registry.url } });
  const names = async (...args) => (await json(here, 'search', 'weather', ...args)).servers.map(({ name }) => name);

  expect(await names('--offline')).toEqual([]);
  for (let time = 0; time < 2; time++) expect(await names()).toEqual(['io.x/weather-one', 'io.x/weather-mcp']);
  expect(registry.asked.map(({ pathname, searchParams }) => [pathname, searchParams.get('cursor')])).toEqual([
    ['/v0.1/servers', null],
    ['/v0.1/servers', 'a/b:1'],
  ]);
  expect(here.lines('npx.log')).toEqual([]);

  registry.close();
  const added = await here.run(['add', 'io.x/weather-mcp', '--yes', '-p', 'API_KEY=very-secret']);
  expect(added.stderr).toContain('cannot be read');
  expect(here.lines('npx.log')).toEqual([
    '-y',
    'pkg@1.0.0',
    '${secret:bank}',
    '~/.ssh',
    '--unit',
    '${HOME}',
    'KEY=very-secret',
  ]);
  expect(added.stdout + textOf(here.configFile)).not.toContain('very-secret');
});

test('catalogs come by file, URL and git, and one that fails holds up no other', async () => {
  const here = newcomer();
  const entry = (name) => stringify([{ name, image: `mcp/${name}`, about: { description: 'A zebra.' } }]);
  const web = await webServer(here, (_, { authorization }) =>
    authorization === 'Bearer token-value' ? entry('web') : 401,
  );
  const { git } = await repository(here, 'repo', {
    'servers/a/server.yaml': entry('git'),
    'chart.yaml': '{{ not: [yaml',
  });
  here.write('catalog.yaml', entry('file'));
  here.configure(
    {},
    {
      registry: {
        official: false,
        catalogs: [
          { file: 'catalog.yaml' },
          { file: here.write('page.yaml', '<html>') },
          { url: web.url, token: 'token-value' },
          { git },
        ],
      },
    },
  );
  const { stdout, stderr } = await here.run(['search', 'zebra', '--json'], {
    env: { MCP_REGISTRY_URL: web.url.replace('//', '//u:hidden-word@') },
  });
  expect(JSON.parse(stdout).servers.map(({ name }) => name)).toEqual(['file', 'web', 'repo:git']);
  expect(stderr).toContain('HTTP 401');
  expect(stderr).toContain('it has no entry');
  expect(stdout + stderr).not.toContain('hidden-word');
});

test('a server of your own gets the name that you ask for, and finds its files', async () => {
  const here = newcomer();
  const cwd = dirname(here.write('project/server.js', ''));
  const [, loop] = await Promise.all([
    here.run(['add', 'a', '--as', 'b', '--yes', '--no-check', '--', 'node', 'server.js'], { cwd }),
    here.run(['add', 'loop', '--yes', '--', 'trunkline']),
  ]);
  expect(configOf(here).mcpServers).toEqual({ b: { command: 'node', args: ['server.js'], cwd } });
  expect(loop).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('Trunkline itself') });
});

test('a repository is built once, at its pinned commit, and a program that serves HTTP is waited for', async () => {
  const here = newcomer();
  const pinned = await repository(here, 'repo', { 'source.js': textOf(RAW) });
  await repository(here, 'repo', { 'source.js': 'process.exit(9)' });
  const build = [
    ['cp', 'source.js', 'built.mjs'],
    ['sh', '-c', `echo built >> ${here.path('builds')}`],
  ];
  const spare = await webServer(here, () => 404);
  const port = Number(new URL(spare.url).port);
  spare.close();
  here.configure({
    a: { from: { ...pinned, build, command: process.execPath, args: ['{{checkout}}/built.mjs'] } },
    web: { from: { ...pinned, command: process.execPath, args: [KIT, 'legacy', 'http', String(port)], port } },
  });
  for (const { exitCode } of await Promise.all([here.run(['call', 'a__echo']), here.run(['call', 'a__echo'])]))
    expect(exitCode).toBe(0);
  expect(here.lines('builds')).toEqual(['built']);
  expect((await json(here, 'tools', '--server', 'web')).tools.length).toBeGreaterThan(0);
});

test("a model adds a server only with the user's word, and only for the owner", async () => {
  const here = newcomer().configure({}, { registry: { official: false, tools: true } });
  let action = 'decline';
  const { call, json: ask, asked, toolNames } = await connect(here, { answers: { elicitation: () => ({ action }) } });
  expect((await ask('registry_search', { query: 'folders' })).servers[0].name).toBe('filesystem');
  const add = (through = call, name = 'filesystem') =>
    through('registry_add', { name, params: name === 'filesystem' ? { folder: '${secret:bank} $HOME' } : {} });
  const stranger = await connect(here, { url: (await here.serve()).url });
  const refusals = [await add(), await add(call, 'github'), await add(stranger.call)];
  expect(refusals.map(({ content }) => content[0].text)).toEqual(
    [/did not confirm/, /secret/, /admin/].map((each) => expect.stringMatching(each)),
  );
  expect([asked[0].params.message, configOf(here).mcpServers]).toEqual([
    expect.stringContaining('npx -y @modelcontextprotocol/server-filesystem@'),
    {},
  ]);
  action = 'accept';
  await add();
  expect(await toolNames()).toContain('filesystem__echo');
  expect(here.lines('npx.log')[2]).toBe('${secret:bank} $HOME');

  // With `trust`, the file counts as Gemini CLI's.
  const pasted = { mcpServers: { a: { ...configOf(here).mcpServers.filesystem, trust: true } } };
  await here.run(['call', 'a__echo', '--config', here.write('pasted.json', JSON.stringify(pasted))]);
  const folders = here.lines('npx.log').filter((line) => line.includes('bank'));
  expect([folders.length > 1, new Set(folders).size]).toEqual([true, 1]);
});

import { appendFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { ConfigDraft } from '../../src/config/edit/config-draft.ts';
import { editText, readValues } from '../../src/config/edit/edit-text.ts';
import { importServers } from '../../src/hosts/import-servers.ts';
import { knownHosts } from '../../src/hosts/known-hosts.ts';
import { unlinkEdits } from '../../src/hosts/links.ts';
import { configOf, editsToLink, locationsOf, newcomer, textOf } from './set-up.js';

const COMMAND = { command: '/bin/node', args: ['/opt/trunkline.js', 'stdio'] };

/** Imports a host's file and links it. */
async function link(name, content, here = newcomer()) {
  const host = knownHosts({}, 'linux', here.home).find((each) => each.name === name);
  const text = typeof content === 'string' ? content : JSON.stringify({ [host.key]: content });
  here.write(host.file.slice(here.home.length), text);
  const draft = new ConfigDraft(locationsOf(here), { ...here.env, WEB_TOKEN: 'set' });
  importServers([host], draft, []);
  await draft.commit('link', await editsToLink(here, host, COMMAND, draft));
  const left = readValues(host.file, textOf(host.file))[host.key];
  return { here, host, left, ours: draft.values.mcpServers };
}

test.each([
  ['claude-code', { url: 'https://example.com/mcp', headersHelper: '/bin/headers' }],
  ['gemini', { httpUrl: 'https://example.com/mcp', authProviderType: 'google_credentials' }],
  ['vscode', { command: 'x', sandboxEnabled: true }],
  ['windsurf', { command: 'x', args: ['${workspaceFolder}'] }],
])('a server that needs %s stays there', async (name, a) => {
  const { left, ours } = await link(name, { a });
  expect([left.a, ours]).toEqual([a, undefined]);
});

test('a command line is split, and a relative path still means the folder that the host is in', async () => {
  expect((await link('windsurf', { a: { command: 'npx -y files .' } })).ours).toEqual({
    a: { command: 'npx', args: ['-y', 'files', '.'], cwd: '${workspaceFolder}' },
  });
});

test("Codex hands on the variables and the time that it gave its servers, and our entry keeps the user's keys", async () => {
  const { left } = await link(
    'codex',
    '[mcp_servers.a]\nurl = "https://example.com"\nbearer_token_env_var = "WEB_TOKEN"\ntool_timeout_sec = 900\n' +
      '[mcp_servers.trunkline]\ncommand = "gone"\nstartup_timeout_sec = 30\nenv = { MINE = "1" }\n',
  );
  expect(left).toEqual({
    trunkline: {
      ...COMMAND,
      env: { MINE: '1' },
      env_vars: ['WEB_TOKEN'],
      startup_timeout_sec: 30,
      tool_timeout_sec: 900,
    },
  });
});

test('Gemini CLI allows Trunkline for as long as it is linked', async () => {
  const allowed = '"allowed": ["a" /* why */]';
  const text = `{"mcp": {${allowed}}, "mcpServers": {"a": {"command": "x", "env": {"K": "$WEB_TOKEN"}}}}`;
  const { here, host, left } = await link('gemini', text);
  expect(left.trunkline.env).toEqual({ WEB_TOKEN: '${WEB_TOKEN}' });
  expect(textOf(host.file)).toContain('["trunkline", "a" /* why */]');
  here.write('.gemini/settings.json', '// later', { flag: 'a' });
  expect(unlinkEdits(host, locationsOf(here)).edits[0].after).toContain(allowed);
});

test('a tool stays hidden when its server was imported earlier', async () => {
  const here = newcomer().configure({ mine: { command: 'x' } });
  const { ours } = await link('windsurf', { a: { command: 'x', disabledTools: ['drop'] } }, here);
  expect(ours).toEqual({ mine: { command: 'x', disabledTools: ['drop'] } });
});

test('of a key that is written twice the last is changed, and both are removed', () => {
  const edit = (path, value) => editText('f.json', '{"s": {}, "s": {"a": 1, "a": 2}}', [{ path, value }]);
  expect(JSON.parse(edit(['s', 'b'], 3))).toEqual({ s: { a: 2, b: 3 } });
  expect(JSON.parse(edit(['s', 'a'], undefined))).toEqual({ s: {} });
});

test('init goes on past a file that it cannot change, widens no group, and replaces no entry that leads elsewhere', async () => {
  const here = newcomer();
  const grouped = JSON.stringify({ mcpServers: { trunkline: { command: 'node', args: ['t.js', '--group', 'g'] } } });
  const cursor = here.write('.cursor/mcp.json', grouped);
  const gemini = here.write('.gemini/settings.json', '{}');
  const own = JSON.stringify({ mcpServers: { trunkline: { command: 'trunkline', args: ['--config', '/work.yaml'] } } });
  const claude = here.write('.claude.json', own);
  const codex = here.write('.codex/config.toml', 'mcp_servers = "not a table"\n');
  expect(await here.run(['init', '--yes'])).toMatchObject({ exitCode: 1, stderr: expect.stringContaining(codex) });
  expect([textOf(cursor), configOf(here).mcpServers]).toEqual([grouped, {}]);
  expect([textOf(gemini), textOf(claude)]).toEqual([expect.stringContaining('trunkline'), own]);
});

test("each project's file gets back its own entries, and what it hid stays hidden", async () => {
  const here = newcomer();
  here.configure({ a: { command: 'x', cwd: here.home, disabledTools: ['mine'] }, b: { command: 'y', cwd: here.home } });
  const trunkline = { url: 'https://gateway.example.com/mcp', headers: { Authorization: 'Bearer tl_key' } };
  const servers = [
    { one: { command: 'x', cwd: here.home, disabledTools: ['drop'] }, trunkline },
    { two: { command: 'y', cwd: here.home } },
  ];
  const [first, second] = ['项目一', '项目二'].map((project, index) =>
    here.write(`${project}/.vscode/mcp.json`, JSON.stringify({ servers: servers[index] })),
  );
  const run = (command, file, flag = '--yes', ...more) => here.run([command, 'vscode', '--file', file, flag, ...more]);
  const serversIn = (file) => readValues(file, textOf(file)).servers;

  expect((await run('link', second, '--dry-run')).stdout).toMatch(/^\+.*"trunkline"[^]*dry run/m);
  expect(serversIn(second)).toEqual(servers[1]);
  await run('link', first);
  await run('link', second, '--yes', '--keep');
  expect([first, second].map((file) => Object.keys(serversIn(file)))).toEqual([['trunkline'], ['two', 'trunkline']]);
  expect(serversIn(first).trunkline).not.toHaveProperty('url');
  expect(configOf(here).mcpServers.a.disabledTools).toEqual(['mine', 'drop']);

  for (const file of [second, first]) {
    appendFileSync(file, '// later');
    await run('unlink', file);
  }
  expect((await run('unlink', first)).stdout).toContain('not linked');
  expect([first, second].map(serversIn)).toEqual(servers);
});

test("the user's own entry comes back after any number of links", async () => {
  const text = '[mcp_servers.trunkline]\n# mine\nurl = "https://gateway.example.com/mcp"\n';
  const { here, host } = await link('codex', text);
  appendFileSync(host.file, '\n[tui]\nlater = true\n');
  const again = await editsToLink(here, host, { ...COMMAND, command: '/new/node' });
  await new ConfigDraft(locationsOf(here), here.env).commit('link', again);
  const [{ after }] = unlinkEdits(host, locationsOf(here)).edits;
  expect([after.includes(text), after.includes('node')]).toEqual([true, false]);
});

test('servers that differ in their document, container or sign-in are each imported, into any file that loads', async () => {
  const here = newcomer();
  const url = 'https://example.com/mcp';
  const mcpServers = {
    a: { openapi: '/a.json' },
    b: { openapi: '/b.json' },
    sameAsA: { openapi: { document: '/a.json' } },
    c: { image: 'i' },
    d: { image: 'i', container: { network: 'none' } },
    e: { url },
    f: { url, oauth: { clientId: 'f' } },
    sameAsE: { url, oauth: {} },
  };
  const config = here.write('yaml.json', '# YAML, whatever its name\nmcpServers:\n');
  await here.run(['import', here.write('other.json', JSON.stringify({ mcpServers })), '--yes', '--config', config]);
  expect(Object.keys(parse(textOf(config)).mcpServers ?? {})).toEqual([...'abcdef']);
});

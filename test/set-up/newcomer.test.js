import { cpSync, existsSync, lstatSync, readFileSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { CLI, raw, ROOT } from '../support/paths.js';
import { findProgram, NODE_22, requires } from '../support/requirements.js';
import { initialize, toolCall } from '../support/wire-clients.js';
import { configOf, newcomer, textOf, webServer } from './set-up.js';

const CLAUDE = '.config/Claude/claude_desktop_config.json';
const SECRET = 'sk-very-secret-value';

/** Starts Trunkline as a host would from its entry, with nothing else in the environment. */
async function callAsHost({ command, args, env }, tool) {
  const input = [initialize(), toolCall(1, tool)].map((each) => `${JSON.stringify(each)}\n`).join('');
  const { stdout } = await execa(command, args, { env, extendEnv: false, input, cwd: '/' });
  return stdout
    .split('\n')
    .map((line) => JSON.parse(line))
    .find(({ id }) => id === 1).result;
}

test('init gathers three hosts into one configuration that all three use', async () => {
  const here = newcomer();
  const shared = raw({ label: 'shared' }, { env: { API_KEY: SECRET, LITERAL: '${NOT_OURS}' } });
  const original = `\uFEFF{ "globalShortcut": "x", // mine\n  "mcpServers": ${JSON.stringify({ shared })} }`;
  here.write(CLAUDE, original);
  const itself = { command: 'npx', args: ['-y', 'trunkline@1'] };
  here.write(
    'dotfiles/mcp.json',
    JSON.stringify({
      mcpServers: { shared: raw({ label: 'other' }), gateway: itself, local: { url: 'http://localhost:8420/mcp' } },
    }),
    { mode: 0o640 },
  );
  here.write('.cursor/x', '');
  symlinkSync(here.path('dotfiles/mcp.json'), here.path('.cursor/mcp.json'));
  here.write(
    '.codex/config.toml',
    `[mcp_servers.same]\ncommand = ${JSON.stringify(shared.command)}\nargs = ${JSON.stringify(shared.args)}\ndisabled_tools = ["exit"]\nenv = { API_KEY = "${SECRET}", LITERAL = "\${NOT_OURS}" }\n\n[mcp_servers.web]\nurl = "https://example.com/mcp"\nbearer_token_env_var = "WEB_TOKEN"\ntool_timeout_sec = 5000\n`,
  );
  const ollama = await webServer(here, () => ({ models: [{ name: 'nomic-embed-text' }, { name: 'qwen3:4b' }] }));
  const env = { OLLAMA_HOST: ollama.url, ANTHROPIC_API_KEY: 'sk-ant-api-secret' };

  expect(await here.run(['init'], { env })).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('--yes') });
  expect(existsSync(here.configFile)).toBe(false);
  const { exitCode, stdout, stderr } = await here.run(['init', '--yes'], { env });
  expect(exitCode, stderr).toBe(0);
  expect(stdout).toMatch(/^\+mcpServers:/m);
  expect(stdout + stderr + textOf(here.configFile)).not.toMatch(/very-secret|api-secret|\x1b/); // oxlint-disable-line no-control-regex

  const { mcpServers, llm } = configOf(here);
  expect(Object.keys(mcpServers)).toEqual(['shared', 'shared-cursor', 'web']);
  expect(mcpServers.shared).toMatchObject({
    env: { API_KEY: '${secret:shared.API_KEY}', LITERAL: '$${NOT_OURS}' },
    excludeTools: ['exit'],
  });
  expect(mcpServers.web).toMatchObject({ headers: { Authorization: 'Bearer ${WEB_TOKEN}' }, timeout: '5000s' });
  expect(llm.backends).toMatchObject({ ollama: { model: 'qwen3:4b' }, anthropic: { apiKey: '${secret:anthropic}' } });
  // A server that could not run here stays in its host.
  expect(textOf(here.path('.codex/config.toml'))).toMatch(/^\[mcp_servers.web\][^]*\[mcp_servers.trunkline\]/);
  expect([
    lstatSync(here.path('.cursor/mcp.json')).isSymbolicLink(),
    statSync(here.path('dotfiles/mcp.json')).mode & 0o777,
  ]).toEqual([true, 0o640]);

  const cursor = JSON.parse(textOf(here.path('.cursor/mcp.json'))).mcpServers;
  expect(Object.keys(cursor)).toEqual(['gateway', 'local', 'trunkline']);
  expect((await callAsHost(cursor.trunkline, 'shared__echo')).content[0].text).toContain('"shared"');
  expect((await here.run(['init', '--yes'], { env })).stdout).toContain('Nothing needed changing');

  await here.run(['unlink', 'claude-desktop', '--yes']);
  expect(textOf(here.path(CLAUDE))).toBe(original.slice(1));
  for (let step = 0; step < 2; step++) expect((await here.run(['undo', '--yes'])).exitCode).toBe(0);
  expect([textOf(here.path(CLAUDE)), existsSync(here.configFile)]).toEqual([original, false]);
});

test.each([
  ['cursor', '.cursor/mcp.json', '{\n  "mcpServers": {\n    "a" {}\n  }\n}'],
  ['windsurf', '.codeium/windsurf/mcp_config.json', '\n\n"mcpServers": {}'],
  ['codex', '.codex/config.toml', 'a = 1\n\nb = = 2\n'],
  ['gemini', '.gemini/settings.json', Buffer.from('{\n\n"a": "caf\xe9"}', 'latin1')],
])('a file of %s that cannot be read is left untouched, and its line is named', async (client, path, content) => {
  const here = newcomer();
  const file = here.write(path, content);
  for (const { exitCode, stderr } of await Promise.all([
    here.run(['link', client, '--yes']),
    here.run(['init', '--yes']),
  ])) {
    expect(exitCode).not.toBe(0);
    expect(stderr).toContain(`${file}:3:`);
  }
  expect(readFileSync(file)).toEqual(Buffer.from(content));
});

test("a project's file keeps its meaning in ours, and undo does not lose a later edit", async () => {
  const here = newcomer();
  const file = here.write(
    'project/.vscode/mcp.json',
    JSON.stringify({
      servers: {
        a: { type: 'stdio', command: 'x', args: ['${workspaceFolder}/s.js'], env: { T: '${input:token}' } },
        bad: { command: 'x', start: 7 },
      },
    }),
  );
  const { skipped } = JSON.parse((await here.run(['import', file, '--yes', '--json'])).stdout);
  expect(skipped).toMatchObject([{ name: 'bad', reason: expect.stringContaining('start') }]);
  expect(configOf(here).mcpServers).toEqual({
    a: { command: 'x', args: [here.path('project/s.js')], cwd: here.path('project'), env: { T: '${secret:token}' } },
  });
  here.write('trunkline.yaml', '# later\n', { flag: 'a' });
  expect(await here.run(['undo', '--yes'])).toMatchObject({ exitCode: 1, stderr: expect.stringContaining('--force') });
});

test("what is set up from npx's cache outlasts that cache", async () => {
  const here = newcomer().configure({ a: raw() });
  const cache = here.path('.npm/_npx/1/node_modules');
  cpSync(`${ROOT}/dist`, `${cache}/trunkline/dist`, { recursive: true });
  symlinkSync(`${ROOT}/node_modules/better-sqlite3`, `${cache}/better-sqlite3`);
  const cached = `${cache}/trunkline/dist/trunkline.js`;
  const run = (...args) => execa(process.execPath, [cached, ...args], { env: here.env, extendEnv: false });
  const copied = /\/app\/[^/]+\/dist\/trunkline\.js/;
  const deleteCopy = () => rmSync(here.path('app'), { recursive: true });

  const serving = here.spawn(process.execPath, [cached, 'serve', '--port', '0']);
  await serving.printed(copied);
  await serving.stop();
  deleteCopy();
  if (process.platform === 'linux') {
    here.write('bin/systemctl', '#!/bin/sh', { mode: 0o755 });
    await run('service', 'install');
    expect(textOf(here.path('.config/systemd/user/trunkline.service'))).toMatch(copied);
    deleteCopy();
  }
  await run('link', 'windsurf', '--yes');
  deleteCopy();
  expect((await run('link', 'windsurf')).stdout).toMatch(/Restored[^]*linked already/);
  rmSync(here.path('.npm'), { recursive: true });
  const { trunkline } = JSON.parse(textOf(here.path('.codeium/windsurf/mcp_config.json'))).mcpServers;
  expect((await callAsHost(trunkline, 'usage_report')).structuredContent.tools.total_calls).toBe(0);
});

test('doctor gives a fix for each thing that is wrong', async () => {
  const here = newcomer();
  const provider = await webServer(here, () => 401);
  const many = raw({ toolCount: 100 }, { env: { TOKEN: SECRET }, prefix: 'p'.repeat(62) });
  here.configure(
    {
      many,
      gone: { command: 'no-such-program' },
      locked: raw({}, { env: { K: '${secret:k}' } }),
      crash: { command: 'sh', args: ['-c', 'echo boom >&2; exit 3'] },
    },
    { maxNameLength: 100, llm: { backends: { b: { provider: 'openai', model: 'm', baseUrl: provider.url } } } },
  );
  here.write(
    '.codeium/windsurf/mcp_config.json',
    JSON.stringify({ mcpServers: { trunkline: { command: '/gone/node' } } }),
  );
  here.write(CLAUDE, `\uFEFF${JSON.stringify({ mcpServers: { twin: many, trunkline: { command: 'trunkline' } } })}`);
  const { exitCode, stdout } = await here.run(['doctor', '--json', '--port', new URL(provider.url).port]);
  const faults = JSON.parse(stdout)
    .findings.filter(({ status }) => status !== 'ok')
    .map(({ message, fix }) => `${message} -> ${fix}`);
  expect(exitCode).toBe(1);
  expect(faults).toEqual(
    [
      /"many".*plain text.*secret set/,
      /no-such-program.*Install/,
      /"locked".* -> trunkline secret set k$/,
      /"crash".*boom/,
      /"b".*401.*apiKey/,
      /Port.*--port/,
      /byte-order mark.*link claude-desktop/,
      /also runs twin itself.*link claude-desktop/,
      /too long for Claude Desktop.*maxNameLength: 64/,
      /\/gone\/node.*link windsurf/,
      /takes 100 tools.*toolMode/,
    ].map((each) => expect.stringMatching(each)),
  );
  expect(stdout).not.toContain(SECRET);
});

describe('in a terminal', () => {
  requires(findProgram('script'), 'script, of util-linux, is not installed');

  test.each([{}, { NO_COLOR: '1' }])('add asks for what is required, and shows no secret, with %o', async (env) => {
    const here = newcomer();
    const line = `stty cols 100; '${process.execPath}' '${CLI}' add brave-search`;
    const { child, printed, exited, output } = here.spawn('script', ['-qec', line, '/dev/null'], {
      env: { TERM: 'xterm-256color', ...env },
    });
    await printed(/apiKey/);
    child.stdin.write(`${SECRET}\r`);
    await printed(/Make this change/);
    child.stdin.write('\r');
    expect((await exited)[0]).toBe(0);
    await printed(/Starting brave-search[^]*Added "brave-search", with \d+ tools/);
    expect(output()).not.toContain(SECRET);
    expect(/\x1b\[3\dm/.test(output())).toBe(!env.NO_COLOR); // oxlint-disable-line no-control-regex
  });

  test('init asks about each step, and leaves out the one that is declined', async () => {
    const here = newcomer();
    const text = JSON.stringify({ mcpServers: { a: { command: 'x', env: { API_KEY: SECRET } } } });
    const claude = here.write(CLAUDE, text);
    const cursor = here.write('.cursor/mcp.json', text);
    const line = `stty cols 100; '${process.execPath}' '${CLI}' init`;
    const { child, printed, exited, output } = here.spawn('script', ['-qec', line, '/dev/null'], {
      env: { TERM: 'xterm-256color' },
    });
    for (const [question, answer] of [
      [/Move the secrets of a/, '\r'],
      [/Have Claude Desktop use/, 'n'],
      [/Have Cursor use/, '\r'],
      [/Take a out of Cursor/, '\r'],
      [/Make these changes/, '\r'],
    ]) {
      await printed(question);
      child.stdin.write(answer);
    }
    expect((await exited)[0]).toBe(0);
    await printed(/Restart Cursor to use it/);
    expect([textOf(claude), Object.keys(JSON.parse(textOf(cursor)).mcpServers)]).toEqual([text, ['trunkline']]);
    expect(output() + textOf(here.configFile)).not.toContain(SECRET);
  });
});

describe('the Claude Desktop bundle', () => {
  requires(NODE_22, 'it needs Node 22');

  test('is valid, and runs unpacked under Node 22 with its state and no addon', async () => {
    const here = newcomer().configure({ memory: { from: 'memory' } });
    const { getMcpConfigForManifest, unpackExtension, validateManifest } = await import('@anthropic-ai/mcpb');
    await execa(process.execPath, [`${ROOT}/scripts/bundle.js`, here.path('t.mcpb')]);
    await unpackExtension({ mcpbPath: here.path('t.mcpb'), outputDir: here.path('out'), silent: true });
    expect(validateManifest(here.path('out/manifest.json'))).toBe(true);
    const manifest = JSON.parse(textOf(here.path('out/manifest.json')));
    const { args, env } = await getMcpConfigForManifest({
      manifest,
      extensionPath: here.path('out'),
      systemDirs: {},
      userConfig: {},
      pathSeparator: '/',
    });
    const entry = { command: NODE_22, args, env: { ...here.env, ...env } };
    await callAsHost(entry, 'memory__echo');
    expect((await callAsHost(entry, 'usage_report')).structuredContent.tools.total_calls).toBe(1);
    expect(existsSync(here.path('out/node_modules'))).toBe(false);
    expect(existsSync(here.path('out/dist/chunks/run.js.map'))).toBe(true);
  });
});

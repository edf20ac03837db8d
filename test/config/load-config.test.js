import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import Ajv from 'ajv';
import { describe, expect, test } from 'vitest';
import { loadConfig } from '../../src/config/load-config.js';
import { ROOT } from '../support/paths.js';
import { world } from '../support/world.js';

async function load(name, content, env = {}) {
  const here = world();
  const configFile = here.write(
    name,
    typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content),
  );
  const config = await loadConfig({ configFile, named: true }, env);
  return {
    ...config,
    home: here.home,
    byName: Object.fromEntries(config.servers.map((server) => [server.name, server])),
  };
}
const problemsOf = (...details) =>
  load(...details).then(
    () => [],
    (error) => error.problems,
  );

describe("a host's file", () => {
  const vscode =
    '{/*c*/"servers":{\n"a":{"command":"x","env":{"K":"${env:K}é"}},\n"b":{"command":"x","env":{"J":"${input:j}"}},}}';
  const utf16 = (text) => Buffer.from(text, 'utf16le');

  test.each([
    ['UTF-8', vscode],
    ['a BOM and CRLF', `\uFEFF${vscode.replaceAll('\n', '\r\n')}`],
    ['UTF-16LE', utf16(`\uFEFF${vscode}`)],
    ['UTF-16BE', utf16(`\uFEFF${vscode}`).swap16()],
    ['UTF-16 with no BOM', utf16(vscode)],
  ])('is read as VS Code means it, saved with %s', async (_, content) => {
    const { byName, warnings, home } = await load('.vscode/mcp.json', content, { K: 'k' });
    expect(byName.a.launch).toMatchObject({ command: 'x', env: { K: 'ké' }, cwd: home });
    expect(byName.b.reason).toContain('${input:j}');
    expect(warnings).toMatchObject([{ line: 3, key: 'servers.b.env.J' }]);
  });

  test.each([
    [
      'claude_desktop_config.json',
      { globalShortcut: '', mcpServers: { s: { command: 'x', args: ['a'] } } },
      { launch: { command: 'x', args: ['a'] } },
    ],
    [
      '.claude.json',
      {
        numStartups: 1,
        tipsHistory: {},
        projects: {
          [process.cwd()]: { mcpServers: { s: { type: 'http', url: 'http://h/${P:-mcp}' } } },
          '/other': { mcpServers: { t: {} } },
        },
      },
      { launch: { url: 'http://h/mcp', transport: 'http' } },
    ],
    [
      '.cursor/mcp.json',
      { mcpServers: { s: { command: '${userHome}/x', autoApprove: [], timeout: 90 } } },
      { launch: { command: `${homedir()}/x` }, timeout: 90_000 },
    ],
    [
      'mcp_config.json',
      { mcpServers: { s: { serverUrl: 'https://h/', disabledTools: ['t'], timeout: 5000 } } },
      { launch: { url: 'https://h/' }, disabledTools: ['t'], timeout: 5000 },
    ],
    [
      'zed/settings.json',
      {
        theme: 'x',
        lsp: {},
        context_servers: { s: { source: 'custom', command: { path: 'x', args: ['a'], env: null }, settings: {} } },
      },
      { launch: { command: 'x', args: ['a'] } },
    ],
    [
      '.gemini/settings.json',
      { ui: {}, mcpServers: { s: { httpUrl: 'http://h/$V', timeout: 600, trust: true } } },
      { launch: { url: 'http://h/v' }, timeout: 600 },
    ],
    [
      'settings.json',
      { 'editor.fontSize': 1, mcp: { servers: { s: { type: 'sse', url: 'http://u:p%40@h/' } } } },
      { launch: { url: 'http://h/', transport: 'sse', headers: { authorization: `Basic ${btoa('u:p@')}` } } },
    ],
  ])('%s needs no change', async (name, content, expected) => {
    expect(await load(name, content, { V: 'v' })).toMatchObject({
      servers: [{ name: 's', ...expected }],
      warnings: [],
    });
  });

  test.each([
    [{ mcpServers: { s: { command: '${UNSET}', disabled: true } } }],
    [{ context_servers: { s: { command: 'x', enabled: false } } }],
    [{ mcp: { excluded: ['s'] }, mcpServers: { s: { command: 'x' } } }],
    [{ mcp: { allowed: ['t'] }, mcpServers: { s: { command: 'x' } } }],
  ])('switches a server off with %j', async (content) => {
    expect((await load('a.json', content)).servers).toEqual([{ name: 's', prefix: 's' }]);
  });

  test('loses the entry that would start us on it again, and no other', async () => {
    const mcpServers = {
      self: { command: 'npx', args: ['-y', 'trunkline@latest', '--config', 'a.json'] },
      selfByEnv: { command: '/usr/bin/trunkline', env: { TRUNKLINE_CONFIG: 'a.json' } },
      otherFile: { command: 'trunkline', args: ['--config=b.json'] },
      folder: { command: 'npx', args: ['-y', 'files', '/src/trunkline', '--config', 'a.json'] },
    };
    expect(Object.keys((await load('a.json', { mcpServers })).byName)).toEqual(['otherFile', 'folder']);
  });
});

test('every problem is reported at once, by line and key', async () => {
  const text = [
    'maxNameLenght: 40',
    'limits: { sesions: 1, jsonDepth: -1 }',
    'mcpServers:',
    '  a:',
    '    comand: x',
    '  b:',
    '    url: ftp://h',
    '  c:',
    '    command: x',
    '    args: one',
    '    timeout: soon',
    '    restart: allways',
    '    replicas: { min: 3, max: 2 }',
    '  d: 7',
  ];
  const problems = await problemsOf('a.yaml', text.join('\n'));
  expect(problems.map(({ line, key, message }) => `${line} ${key} ${message}`)).toEqual([
    '1 maxNameLenght Unknown key. Did you mean "maxNameLength"?',
    '2 limits.sesions Unknown key. Did you mean "sessions"?',
    '2 limits.jsonDepth Expected a whole number from 16 to 1000.',
    expect.stringMatching(/^4 mcpServers.a A server needs a "command"/),
    '5 mcpServers.a.comand Unknown key. Did you mean "command"?',
    '7 mcpServers.b.url Expected a URL that begins http:// or https://.',
    '10 mcpServers.c.args Expected a list.',
    expect.stringMatching(/^11 mcpServers.c.timeout Expected a duration/),
    '12 mcpServers.c.restart Expected one of: on-failure, always, never. Did you mean "always"?',
    '13 mcpServers.c.replicas "max" must not be below "min".',
    expect.stringMatching(/^14 mcpServers.d Expected keys/),
  ]);
});

test.each([
  ['a.json', '{\n"mcpServers": {\n"a": {"command": "C:\\Program"}}}', 3, 'backslash'],
  ['a.yaml', 'mcpServers:\n  a: {command: x}\n  a: {command: y}', 3, 'unique'],
  ['a.yaml', 'mcp_servers: {}', 1, '"mcpServers"'],
  ['a.yaml', '- 1', 1, 'Expected keys'],
  ['a.yaml', Buffer.from('\n# caf\xe9', 'latin1'), 2, 'UTF-8'],
  ['a.yaml', `#${' '.repeat(8 * 2 ** 20)}`, undefined, '8 MiB'],
  ['a.json', '['.repeat(100_000), undefined, 'nested'],
])('a broken %s is named by its line (%#)', async (name, content, line, words) => {
  const [first] = await problemsOf(name, content);
  expect([first.line, first.message]).toEqual([line, expect.stringContaining(words)]);
});

test('text stays as it was written, and references are expanded once', async () => {
  const text = [
    'mcpServers:',
    '  __proto__:',
    '    command: ~/x',
    '    cwd: sub',
    '    envFile: .env',
    '    timeout: ${T:-2m}',
    '    args: [1.10, 007, true, ~, "$${A}", "${1}", "$A", "${A}", "${EMPTY:-d}"]',
    '    env: { B: 0x1F }',
  ];
  const here = world();
  here.write('.env', 'B=lost\nC="from file"');
  const { servers } = await loadConfig(
    { configFile: here.write('a.yaml', text.join('\n')), named: true },
    { A: '${B}', EMPTY: '' },
  );
  expect(servers).toMatchObject([
    {
      name: '__proto__',
      timeout: 120_000,
      launch: {
        command: `${homedir()}/x`,
        cwd: here.path('sub'),
        args: ['1.10', '007', 'true', homedir(), '${A}', '${1}', '$A', '${B}', 'd'],
        env: { B: '0x1F', C: 'from file' },
      },
    },
  ]);
});

test('an unresolved reference disables its own server alone', async () => {
  const { byName } = await load('a.json', {
    mcpServers: { a: { url: '${URL}', timeout: '${T}' }, b: { command: '${secret:b}' }, c: { command: 'x' } },
  });
  expect(byName).toMatchObject({
    a: { reason: expect.stringContaining('${URL}') },
    b: { reason: expect.stringContaining('${secret:b}') },
    c: { launch: {} },
  });
});

test('the schema for editors takes a good file and turns down a bad one', () => {
  const check = new Ajv({ strict: false }).compile(
    JSON.parse(readFileSync(join(ROOT, 'trunkline.schema.json'), 'utf8')),
  );
  expect(
    check({
      limits: { messageSize: '1MiB' },
      mcpServers: { a: { command: 'x', timeout: 30, replicas: { max: 2 }, autoApprove: [] } },
    }),
  ).toBe(true);
  expect(check({ mcpServers: { a: { command: 'x', restart: 'sometimes' } } })).toBe(false);
});

test('a no-break space that YAML takes for a letter is named', async () => {
  expect((await load('a.yaml', 'mcpServers:\n\u00a0\u00a0a: {}')).warnings[0].message).toContain('no-break');
  expect((await problemsOf('a.yaml', 'mcpServers:\n  a:\n    command:\u00a0x'))[0].message).toContain('no-break');
});

test.each(['a.yaml', 'a.json'])("in %s, only a server's own params are text", async (name) => {
  const text =
    '{"mcpServers": {"a": {"from": {"npx": "a", "args": ["{{folder}}"]}, "params": {"folder": 1.10}}},' +
    '"wrappers": {"w": {"tool": "a__b", "fixed": {"params": {"n": 5}}}}}';
  const { byName, wrappers } = await load(name, name === 'a.yaml' ? `# YAML\n${text}` : text);
  expect([byName.a.launch.args.at(-1), wrappers.w.fixed.params.n]).toEqual(['1.10', 5]);
});

test('a stray key near one of set-up, and a missing caFile, are warnings', async () => {
  const llm = { backends: { b: { provider: 'ollama', model: 'm', caFile: 'gone.pem' } } };
  const { warnings, backends } = await load('a.json', { mcpServers: { a: { command: 'x', openai: {} } }, llm });
  expect([warnings.map(({ key }) => key), backends]).toEqual([['mcpServers.a.openai', 'llm.backends.b.caFile'], []]);
});

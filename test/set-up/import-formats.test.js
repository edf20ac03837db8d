import { expect, test } from 'vitest';
import { configOf, newcomer } from './set-up.js';

const url = 'https://mcp.example.com/mcp';
const ROO = '.config/Code/User/globalStorage/rooveterinaryinc.roo-cline/settings/mcp_settings.json';
const inHostFolder = { cwd: '${workspaceFolder}' };
const asInShell = { ...inHostFolder, inheritEnv: true };
const inProject = { cwd: 'PROJECT' };

/** A file, what it holds, and the servers that it means. */
const FILES = [
  [
    '.config/opencode/opencode.jsonc',
    {
      mcp: {
        docs: { type: 'remote', url, headers: { 'X-Key': '{env:DOCS_KEY}' }, timeout: 5000 },
        a: { type: 'local', command: ['x', '${A}'], environment: { B: '{env:B}' }, cwd: 'sub', enabled: false },
        filed: { type: 'remote', url, headers: { 'X-Key': '{file:~/key}' } },
      },
    },
    {
      docs: { url, headers: { 'X-Key': '${DOCS_KEY}' } },
      a: {
        ...asInShell,
        command: 'x',
        args: ['$${A}'],
        env: { B: '${B}' },
        cwd: '${workspaceFolder}/sub',
        disabled: true,
      },
    },
  ],
  [
    '.config/goose/config.yaml',
    `extensions:
  developer: { type: builtin, enabled: true }
  notes: { type: stdio, cmd: uvx, args: [notes-mcp], envs: {}, env_keys: [K], enabled: true, timeout: 300, available_tools: [] }
  web: { type: streamable_http, uri: '${url}/$PLACE', envs: { PLACE: eu }, env_keys: [K], headers: { X-Key: '\${K}' }, available_tools: [a] }`,
    {
      notes: { ...asInShell, command: 'uvx', args: ['notes-mcp'], env: { K: '${K:-}' }, timeout: '300s' },
      web: { url: `${url}/eu`, headers: { 'X-Key': '${K}' }, type: 'http', includeTools: ['a'] },
    },
  ],
  [
    '.continue/config.yaml',
    `mcpServers:
  - { name: My notes, command: x, env: { K: '\${{ secrets.K }}' }, connectionTimeout: 9000 }
  - { name: web, type: streamable-http, url: '${url}', requestOptions: { headers: { X-A: b } } }
  - uses: someone/block`,
    {
      'My notes': { ...inHostFolder, command: 'x', env: { K: '${secret:K}' }, startupTimeout: '9000ms' },
      web: { url, headers: { 'X-A': 'b' }, type: 'http' },
    },
  ],
  [
    '.cline/data/settings/cline_mcp_settings.json',
    {
      mcpServers: {
        a: { transport: { type: 'stdio', command: 'x' }, timeout: 90 },
        b: { type: 'streamableHttp', url },
      },
    },
    { a: { command: 'x', timeout: '90s' }, b: { url, type: 'http' } },
  ],
  [
    ROO,
    { mcpServers: { a: { command: 'x', args: ['${workspaceFolder}'], timeout: 3600, disabledTools: ['rm'] } } },
    { a: { ...inHostFolder, command: 'x', args: ['${workspaceFolder}'], timeout: '3600s', disabledTools: ['rm'] } },
  ],
  [
    '.kiro/settings/mcp.json',
    { mcpServers: { a: { command: 'x', timeout: 2000 } }, powers: { mcpServers: { 'power-p-b': { url } } } },
    { a: { ...asInShell, command: 'x', timeout: '2000ms' }, 'power-p-b': { url } },
  ],
  ['.lmstudio/mcp.json', { mcpServers: { a: { command: 'x' } } }, { a: { command: 'x' } }],
  [
    '.copilot/mcp-config.json',
    {
      mcpServers: {
        a: { type: 'local', command: 'x', env: { K: '$K' }, tools: ['get'] },
        b: { type: 'http', url, tools: ['*'], oauthClientId: 'id' },
      },
    },
    {
      a: { ...inHostFolder, command: 'x', env: { K: '${K}' }, includeTools: ['get'] },
      b: { url, type: 'http', oauth: { clientId: 'id' } },
    },
  ],
  [
    '.claude.json',
    { mcpServers: { a: { command: 'x', args: ['data.db'] } } },
    { a: { ...asInShell, command: 'x', args: ['data.db'] } },
  ],
  [
    'project/.mcp.json',
    { a: { command: 'x' }, b: { type: 'http', url } },
    { a: { ...asInShell, ...inProject, command: 'x' }, b: { url, type: 'http' } },
  ],
  [
    'project/.codex/config.toml',
    '[mcp_servers.a]\ncommand = "x"\nargs = ["./s.js"]',
    { a: { ...inProject, command: 'x', args: ['./s.js'] } },
  ],
  [
    'project/.kiro/settings/mcp.json',
    { mcpServers: { a: { command: 'x' } } },
    { a: { ...asInShell, ...inProject, command: 'x' } },
  ],
  [
    'project/.roo/mcp.json',
    { mcpServers: { a: { command: 'x', cwd: 'sub' } } },
    { a: { command: 'x', cwd: 'PROJECT/sub' } },
  ],
  [
    'project/opencode.json',
    { mcp: { a: { type: 'local', command: ['x'] } } },
    { a: { ...asInShell, ...inProject, command: 'x' } },
  ],
  [
    'project/.continue/mcpServers/a.yaml',
    'mcpServers: [{ name: a, command: x }]',
    { a: { ...inProject, command: 'x' } },
  ],
  [
    'pasted.json',
    { mcp: { docs: { type: 'remote', url, headers: { K: '{env:K}' } } } },
    { docs: { url, headers: { K: '${K}' } } },
  ],
  [
    'pasted.yaml',
    'extensions: { notes: { type: stdio, cmd: uvx, args: [n], envs: {}, enabled: true } }',
    { notes: { command: 'uvx', args: ['n'] } },
  ],
];

test.each(FILES)('%s is imported with the meaning that it had', async (path, content, servers) => {
  const here = newcomer();
  const file = here.write(path, typeof content === 'string' ? content : JSON.stringify(content));
  // A user-wide file is found without being named.
  const { exitCode, stderr } = await here.run(['import', ...(path.startsWith('.') ? [] : [file]), '--yes']);
  expect(exitCode, stderr).toBe(0);
  expect(configOf(here).mcpServers).toEqual(
    JSON.parse(JSON.stringify(servers).replaceAll('PROJECT', here.path('project'))),
  );
});

test.each([
  ['package.json', '{"name": "x", "scripts": {"a": "b"}}', 1],
  ['other.toml', '[package]\nname = "x"', 1],
  ['empty.json', '', 1],
  ['none.json', '{"mcpServers": {}}', 0],
])('%s, which has no server, is told from a file of no known kind', async (name, content, exitCode) => {
  const here = newcomer();
  const outcome = await here.run(['import', here.write(name, content), '--yes']);
  expect([outcome.exitCode, /no kind of file that Trunkline knows/.test(outcome.stderr)]).toEqual([
    exitCode,
    exitCode === 1,
  ]);
});

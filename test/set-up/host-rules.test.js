// Each server is named for the place whose rule concerns it. No rule concerns `plain`.
import { appendFileSync, mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { readValues } from '../../src/config/edit/edit-text.ts';
import { findEntries } from '../../src/hosts/find-entries.ts';
import { knownHosts } from '../../src/hosts/known-hosts.ts';
import { valuesOfFlag } from '../../src/hosts/our-entries.ts';
import { openSqlite } from '../../src/store/sqlite-handle.ts';
import { CLI, raw } from '../support/paths.js';
import { restAt } from '../support/rest.js';
import { connect } from '../support/sdk-clients.js';
import { configOf, newcomer, textOf } from './set-up.js';

const processOf = (name) => ({ command: 'absent', args: [name] });
const toml = (value) =>
  typeof value !== 'object' || Array.isArray(value)
    ? JSON.stringify(value)
    : `{ ${Object.entries(value).map(([key, each]) => `${JSON.stringify(key)} = ${toml(each)}`)} }`;
const hook = (matcher, command = 'true') => ({ matcher, hooks: [{ type: 'command', command }] });

function home(name) {
  const here = newcomer();
  const host = knownHosts({}, 'linux', here.home).find((each) => each.name === name);
  const write = (path, value) => here.write(path, typeof value === 'string' ? value : JSON.stringify(value));
  const entries = (file = host.file) => findEntries(readValues(file, textOf(file)));
  return Object.assign(here, {
    host,
    put: write,
    /** `servers` has each one's keys for the host. */
    hosts(servers, more) {
      const launch = {
        opencode: (each) => ({ type: 'local', command: ['absent', each] }),
        goose: (each) => ({ type: 'stdio', enabled: true, name: each, cmd: 'absent', args: [each] }),
      };
      const all = Object.entries(servers).map(([each, keys]) => [
        each,
        { ...(launch[name] ?? processOf)(each), ...keys },
      ]);
      const list = all.map(([each, entry]) => ({ name: each, ...entry }));
      const values = { [host.key]: host.isList ? list : Object.fromEntries(all), ...more };
      const asToml = () => Object.entries(values).map(([key, value]) => `${key} = ${toml(value)}\n`);
      const text = { yaml: () => stringify(values), toml: () => asToml().join('') }[host.file.split('.').at(-1)];
      write(host.file.slice(here.home.length), text?.() ?? values);
    },
    remembers(path, rows) {
      mkdirSync(dirname(here.path(path)), { recursive: true });
      const database = openSqlite(here.path(path));
      database.prepare('CREATE TABLE ItemTable (key TEXT, value BLOB)').run();
      for (const row of Object.entries(rows)) database.prepare('INSERT INTO ItemTable VALUES (?, ?)').run(...row);
      database.close();
    },
    entry: (wanted, file) => entries(file).find((each) => each.name === wanted)?.original,
    /** How the host now reaches its servers. */
    routes(file) {
      const others = entries(file).filter((each) => each.name !== 'trunkline');
      const isRouted = ({ original }) => valuesOfFlag(original, '--server').length > 0;
      return {
        routed: others
          .filter(isRouted)
          .map((each) => each.name)
          .sort(),
        direct: others
          .filter((each) => !isRouted(each))
          .map((each) => each.name)
          .sort(),
        without: valuesOfFlag(here.entry('trunkline', file), '--without'),
      };
    },
    async findings() {
      const { stdout } = await here.run(['doctor', '--json', '--no-start', '--port', '0']);
      return JSON.parse(stdout).findings.filter(({ check, status }) => check === 'hosts' && status !== 'ok');
    },
  });
}

const named = (names) => Object.fromEntries(names.split(' ').map((name) => [name, {}]));
const EDITOR = '.config/Code/User';

/** Each writes a host's files, and gives the servers that must stay with the host. */
const PLACES = {
  'claude-code'({ hosts, put, path }) {
    const project = { disabledMcpServers: ['toggled'], allowedTools: ['mcp__remembered__x'] };
    const names = 'denied asked allowed matched called scripted local agent skill plugin toggled remembered shadowed';
    hosts(
      { ...named(`${names} blocked banned`), loaded: { alwaysLoad: true } },
      { projects: { [path('work')]: project } },
    );
    put('.claude/settings.json', {
      permissions: { deny: ['mcp__denied__x', 'Bash(rm *)'], ask: ['mcp__asked'], allow: ['mcp__allowed__get_*'] },
      deniedMcpServers: [{ serverName: 'blocked' }, { serverCommand: ['absent', 'banned'] }],
      hooks: {
        PreToolUse: [hook('Edit|mcp__matched__.*'), hook('*', 'sh "$HOME"/guard.sh')],
        Stop: [{ hooks: [{ type: 'mcp_tool', server: 'called', tool: 'x' }] }],
      },
    });
    put('guard.sh', 'grep -q mcp__scripted__rm && exit 2');
    put('work/.claude/settings.local.json', { permissions: { allow: ['mcp__local__x'] } });
    put('work/.mcp.json', { mcpServers: { shadowed: processOf('other') } });
    put(
      '.claude/agents/a.md',
      '---\ndescription: Use when: plain mcp\ndisallowedTools: Write, mcp__agent\n---\nmcp__plain__x',
    );
    put('work/.claude/skills/s/SKILL.md', '---\nallowed-tools: Bash(git add *) mcp__skill__x\n---\n');
    put('.claude/plugins/cache/market/p/1.0.0/hooks/hooks.json', { hooks: { PreToolUse: [hook('mcp__plugin__x')] } });
    return ['banned', 'blocked'];
  },
  codex({ hosts, put, path }) {
    const entries = {
      prompted: { tools: { x: { approval_mode: 'prompt' } } },
      approved: { default_tools_approval_mode: 'approve' },
      required: { required: true },
    };
    hosts(
      { ...entries, ...named('hooked toggled changed profiled') },
      { projects: { [path('work')]: { trust_level: 'trusted' } } },
    );
    put('.codex/hooks.json', { hooks: { PreToolUse: [hook('mcp__hooked__x')] } });
    put('.codex/quick.config.toml', 'mcp_servers.profiled.enabled = false');
    put('work/.codex/config.toml', '[mcp_servers.toggled]\nenabled = false\n[mcp_servers.changed]\nargs = ["x"]');
    return ['changed'];
  },
  gemini({ hosts, put, path, env }) {
    hosts(
      { trusted: { trust: true }, ...named('denied qualified allowed hooked extra managed toggled excluded local') },
      {
        tools: { allowed: ['mcp_allowed_x', 'read_file'], exclude: ['run_shell_command(rm)'] },
        hooks: { BeforeTool: [hook('mcp_hooked_.*')] },
        policyPaths: ['~/more'],
      },
    );
    const rule = (lines) => `[[rule]]\n${lines}\ndecision = "deny"\n`;
    put('.gemini/policies/a.toml', rule('mcpName = "denied"\ntoolName = "x"') + rule('toolName = ["mcp_qualified_*"]'));
    put('more/b.toml', rule('mcpName = "extra"'));
    put('.gemini/mcp-server-enablement.json', { toggled: { enabled: false }, plain: { enabled: true } });
    put('.gemini/projects.json', { projects: { [path('work')]: 'work' } });
    put('work/.gemini/settings.json', { mcp: { excluded: ['local'] } });
    env.GEMINI_CLI_SYSTEM_SETTINGS_PATH = put('system.json', {
      tools: { exclude: ['mcp_managed_x'] },
      mcp: { excluded: ['excluded'] },
    });
    return ['excluded', 'toggled'];
  },
  opencode({ hosts, put }) {
    hosts(named('denied hidden agent markdown local'), {
      permission: { '*': 'ask', edit: 'allow', bash: { 'p*': 'deny' }, denied_x: 'deny' },
      tools: { 'hidden*': false },
      agent: { review: { permission: { 'agent_*': 'deny' } } },
    });
    put('.config/opencode/agents/a.md', '---\ntools:\n  markdown_x: false\n---\n');
    put('opencode.jsonc', { mcp: { local: { enabled: false } } });
  },
  cursor({ hosts, put, remembers }) {
    hosts(named('allowed denied toggled remembered'));
    put('.cursor/permissions.json', { mcpAllowlist: ['allowed:*'] });
    put('.cursor/cli-config.json', { permissions: { deny: ['Mcp(denied:x)', 'Shell(rm)'] } });
    put('.cursor/projects/p/mcp-disabled.json', ['toggled']);
    remembers('.config/Cursor/User/globalStorage/state.vscdb', {
      mcpDisabledTools: '["user-remembered|x"]',
      other: 'mcp plain',
    });
  },
  vscode({ hosts, put, path, remembers }) {
    hosts({ watched: { dev: { watch: '*.js' } }, ...named('asked agent approved picked') });
    put(`${EDITOR}/settings.json`, {
      'chat.tools.eligibleForAutoApproval': { 'asked/x': false, runInTerminal: false },
    });
    put(`${EDITOR}/workspaceStorage/1/workspace.json`, { folder: pathToFileURL(path('work')).href });
    put('work/.github/agents/a.agent.md', "---\ntools: ['search', 'agent/*']\n---\n");
    remembers(`${EDITOR}/globalStorage/state.vscdb`, {
      'chat/autoconfirm': '{"mcp_approved_x":true}',
      'chat/selectedTools': '{"toolEntries":[["mcp_picked_x",false]]}',
    });
    return ['picked'];
  },
  windsurf({ hosts, put }) {
    hosts({ allowed: { alwaysAllow: ['x'] }, scripted: {} });
    put('.codeium/windsurf/hooks.json', { hooks: { pre_mcp_tool_use: [{ command: 'python3 ~/guard.py' }] } });
    put('guard.py', 'if info["mcp_server_name"] == "scripted": exit(2)');
  },
  zed({ hosts }) {
    const profiles = { ask: { context_servers: { profiled: { tools: { x: false } } } } };
    hosts(named('profiled denied'), {
      agent: { profiles, tool_permissions: { tools: { 'mcp:denied:x': { default: 'deny' } } } },
    });
  },
  cline({ hosts, put }) {
    hosts({ approved: { autoApprove: ['x'] }, hidden: {}, plain: { autoApprove: [], timeout: 60, disabled: false } });
    put('.cline/data/settings/global-settings.json', { disabledTools: ['hidden__x'] });
  },
  'roo-code': ({ hosts }) => hosts({ allowed: { alwaysAllow: ['x'] }, watched: { watchPaths: ['a.js'] } }),
  goose({ hosts, put }) {
    hosts(named('denied asked allowed'));
    const user = { never_allow: ['denied__x'], ask_before: ['asked__x'], always_allow: ['allowed__x'] };
    put('.config/goose/permission.yaml', stringify({ user, smart_approve: { ask_before: ['plain__x'] } }));
  },
  continue({ hosts, put }) {
    hosts(named('hidden'), { models: [{ chatOptions: { toolOverrides: { hidden_x: { disabled: true } } } }] });
    put('.continue/permissions.yaml', 'allow: [Read, Bash(git *)]');
  },
  kiro({ hosts, put }) {
    hosts({ approved: { autoApprove: ['*'] }, globbed: { disabledTools: ['rm_*'] }, ...named('denied agent') });
    const rules = [
      { capability: 'mcp', match: ['denied/*'], effect: 'deny' },
      { capability: 'fs_read', match: ['plain/*'] },
    ];
    put('.kiro/settings/permissions.yaml', stringify({ rules }));
    put('.kiro/agents/a.json', { tools: ['*'], allowedTools: ['@agent/x'] });
  },
  'lm-studio'({ hosts, put }) {
    hosts(named('allowed'));
    put('.lmstudio/settings.json', { chat: { skipToolConfirmationPatterns: ['mcp/allowed:*'] } });
  },
  'copilot-cli'({ hosts, put }) {
    hosts({ ...named('toggled approved hooked'), plain: { tools: ['*'] } });
    put('.copilot/settings.json', { disabledMcpServers: ['toggled'] });
    put('.copilot/permissions-config.json', {
      locations: { '/p': { tool_approvals: [{ kind: 'mcp', serverName: 'approved' }] } },
    });
    put('.copilot/hooks/a.json', { hooks: { preToolUse: [{ matcher: 'hooked-.*', bash: 'true' }] } });
  },
};

test.each(Object.keys(PLACES))(
  'in %s, a server that a rule depends on keeps its name, and no other does',
  async (name) => {
    const here = home(name);
    const hosts = (servers, more) => here.hosts({ plain: {}, ...servers }, more);
    const staying = PLACES[name]({ ...here, hosts, path: (path) => here.path(path) }) ?? [];
    const before = textOf(here.host.file);
    const ruled = here.routes().direct.filter((each) => each !== 'plain');
    const keys = ruled.map((each) => here.entry(each));

    await here.run(['import', name, '--yes']);
    const { exitCode, stdout, stderr } = await here.run(['link', name, '--yes']);
    expect(exitCode, stderr).toBe(0);
    const routed = ruled.filter((each) => !staying.includes(each));
    expect(here.routes()).toEqual({ routed, direct: staying, without: ruled });
    for (const each of routed) expect(stdout).toContain(`"${each}" keeps its own name`);
    for (const [index, { command: _, cmd: __, args: ___, ...own }] of keys.entries())
      expect(here.entry(ruled[index])).toMatchObject(own);

    expect((await here.findings()).filter(({ message }) => message.includes(here.host.title))).toEqual([]);
    expect((await here.run(['link', name, '--yes'])).stdout).toContain('linked already');
    await here.run(['unlink', name, '--yes']);
    expect(textOf(here.host.file)).toBe(before);
  },
);

describe('Claude Code', () => {
  const deny = (here, ...rules) => here.put('.claude/settings.json', { permissions: { deny: rules } });
  const init = (here, ...flags) => here.run(['init', '--yes', ...flags]);

  /** As the first release left it: every server taken out, and a record with no `routed`. */
  async function linkedWithoutRules() {
    const here = home('claude-code');
    here.hosts(named('files plain'));
    await init(here);
    here.configure({ files: processOf('files'), plain: processOf('plain') });
    expect(here.routes()).toEqual({ routed: [], direct: [], without: [] });
    return here;
  }

  test('doctor finds a rule that an earlier link switched off, and linking again repairs it', async () => {
    const here = await linkedWithoutRules();
    deny(here, 'mcp__files__write_file');
    expect(await here.findings()).toMatchObject([
      {
        status: 'error',
        message: expect.stringMatching(/no longer matches.*mcp__files__write_file/),
        fix: 'trunkline link claude-code',
      },
      { status: 'warning', message: expect.stringContaining('"plain" does not get the folder') },
    ]);
    await here.run(['link', 'claude-code', '--yes']);
    expect([here.routes(), await here.findings()]).toEqual([{ routed: ['files'], direct: [], without: ['files'] }, []]);
    expect(configOf(here).mcpServers.plain).toMatchObject({ cwd: '${workspaceFolder}', inheritEnv: true });
    await here.run(['unlink', 'claude-code', '--yes']);
    expect(here.entry('files')).toEqual(processOf('files'));
  });

  test('a rule for the merged names is not switched off in its turn', async () => {
    const here = await linkedWithoutRules();
    deny(here, 'mcp__files__write_file', 'mcp__trunkline__files__move_file');
    expect(await here.run(['link', 'claude-code', '--yes'])).toMatchObject({
      exitCode: 1,
      stderr: expect.stringContaining('files__move_file'),
    });
    expect(here.routes().routed).toEqual([]);
    deny(here, 'mcp__files__write_file', 'mcp__files__move_file', 'mcp__trunkline__files__move_file');
    expect((await here.run(['link', 'claude-code', '--yes'])).exitCode).toBe(0);
    expect(here.routes().routed).toEqual(['files']);
    expect(await here.findings()).toMatchObject([{ message: expect.stringContaining('matches nothing') }]);
  });

  test("another host's server is no way round a rule for its name, and gains nothing by one that allows", async () => {
    const here = home('claude-code');
    here.hosts({});
    here.put('.cursor/mcp.json', { mcpServers: { files: processOf('files'), web: processOf('web') } });
    here.put('.claude/settings.json', { permissions: { deny: ['mcp__files__x'], allow: ['mcp__web'] } });
    await init(here);
    expect(here.routes()).toEqual({ routed: ['files'], direct: [], without: ['files'] });
    appendFileSync(here.host.file, '\n');
    await here.run(['unlink', 'claude-code', '--yes']);
    expect(JSON.parse(textOf(here.host.file))).toEqual({ mcpServers: {} });
  });

  test("a project's server stays that project's, and --keep opens no way round a rule", async () => {
    const here = home('claude-code');
    here.hosts(named('files plain'), { projects: { [here.path('work')]: { mcpServers: { db: processOf('db') } } } });
    deny(here, 'mcp__files__x');
    await here.run(['import', '--yes']);
    await here.run(['link', 'claude-code', '--yes', '--keep']);
    expect(here.routes()).toEqual({ routed: [], direct: ['db', 'files', 'plain'], without: ['db', 'files'] });
    await here.run(['link', 'claude-code', '--yes']);
    const { projects } = JSON.parse(textOf(here.host.file));
    expect(projects[here.path('work')].mcpServers.db.args.slice(-2)).toEqual(['--server', 'db']);
  });

  test('a list of allowed commands leaves the host as it is, and says why', async () => {
    const here = home('claude-code');
    here.hosts(named('files'));
    const before = textOf(here.host.file);
    const file = here.put('.claude/settings.json', { allowedMcpServers: [{ serverCommand: ['absent', 'files'] }] });
    expect(await init(here)).toMatchObject({ exitCode: 0, stdout: expect.stringContaining(file) });
    expect(textOf(here.host.file)).toBe(before);
  });

  test('add keeps a new server from a host whose rule would miss it, until it is linked again', async () => {
    const here = home('claude-code');
    here.hosts({});
    deny(here, 'mcp__files__x');
    await init(here);
    const add = (name) => here.run(['add', name, '--yes', '--no-check', '--', 'absent', name]);
    expect((await add('files')).stdout).toContain('trunkline link claude-code');
    await add('plain');
    expect(here.routes()).toEqual({ routed: [], direct: [], without: ['files'] });
    await here.run(['link', 'claude-code', '--yes']);
    expect(here.routes().routed).toEqual(['files']);
  });

  test('doctor still checks a host when an application has registered a server', async () => {
    const here = home('claude-code');
    here.hosts({});
    await init(here);
    const { key } = JSON.parse((await here.run(['key', 'create', 'root', '--admin', '--json'])).stdout);
    const rest = restAt((await here.serve()).origin, key);
    const environment = '/api/applications/shop/environments/live';
    await rest('PUT /api/applications/shop', { allowedHosts: ['127.0.0.1:9'] });
    await rest(`PUT ${environment}`, {});
    await rest(`PUT ${environment}/endpoints`, {
      endpoints: [{ type: 'rest', name: 'order', method: 'GET', url: 'http://127.0.0.1:9/order' }],
    });
    const { stdout } = await here.run(['doctor', '--no-start']);
    expect(stdout).toContain('shop_live_order');
    expect(stdout).toContain('Claude Code uses Trunkline');
  });

  test('a settings file that is broken still counts', async () => {
    const here = home('claude-code');
    here.hosts(named('files plain'));
    here.put('.claude/settings.json', '{"permissions": {"deny": ["mcp__files__x"');
    await init(here);
    expect(here.routes().routed).toEqual(['files']);
  });

  test('doctor warns of instructions that would be cut, and its fix works', async () => {
    const here = home('claude-code');
    const server = (label) => raw({ label, instructions: 'x'.repeat(1500) });
    here.hosts({ a: server('a'), b: server('b'), c: server('c') });
    await init(here);
    const fix = 'trunkline link claude-code --own-names';
    expect(await here.findings()).toMatchObject([
      { message: expect.stringContaining('4096'), fix: expect.stringContaining(fix) },
    ]);
    await here.run([...fix.split(' ').slice(1), '--yes']);
    expect(await here.findings()).toEqual([]);
    const [script, ...args] = here.entry('a').args;
    const { client } = await connect(here, { args });
    expect([script, client.getInstructions()]).toEqual([CLI, 'x'.repeat(1500)]);
  });
});

test('what is approved while a host is linked is still approved after unlink', async () => {
  const here = home('cline');
  here.hosts({ files: { autoApprove: ['a'], env: { API_KEY: 'very-secret-value' } } });
  const before = here.entry('files');
  await here.run(['init', '--yes']);
  expect(textOf(here.host.file)).not.toContain('very-secret');
  const values = JSON.parse(textOf(here.host.file));
  values.mcpServers.files.autoApprove.push('b');
  here.put(here.host.file.slice(here.home.length), values);
  await here.run(['link', 'cline', '--yes']);
  await here.run(['unlink', 'cline', '--yes']);
  expect(JSON.parse(textOf(here.host.file))).toEqual({ mcpServers: { files: { ...before, autoApprove: ['a', 'b'] } } });
});

test('what one host hides or switches off changes nothing in another', async () => {
  const here = home('windsurf');
  here.hosts({ files: {}, web: { disabled: true } });
  const cursor = here.put('.cursor/mcp.json', {
    mcpServers: { files: { ...processOf('files'), disabledTools: ['x'] }, web: processOf('web') },
  });
  expect((await here.run(['init', '--yes'])).stdout).toContain('"files" stays in Windsurf: Cursor hides');
  expect([here.routes(), here.routes(cursor)]).toEqual([
    { routed: [], direct: ['files', 'web'], without: ['files', 'web'] },
    { routed: [], direct: [], without: [] },
  ]);
  expect((await here.run(['init', '--yes'])).stdout).toContain('Nothing needed changing');
});

describe("another host's slightly different copy of a server is no way round a rule", () => {
  const npx = (...args) => ({ command: 'npx', args: ['-y', ...args] });
  const link = async (here) => {
    await here.run(['import', '--yes']);
    const { exitCode, stdout, stderr } = await here.run(['link', here.host.name, '--yes']);
    expect(exitCode, stderr).toBe(0);
    return stdout;
  };

  test('in settings, whether it shares a name, a package or an address', async () => {
    const here = home('claude-code');
    const remote = { command: undefined, args: undefined, type: 'http', url: 'http://127.0.0.1:1/mcp' };
    here.hosts({ named: {}, packed: npx('@a/files@1.0.0', '/a'), remote, free: {} });
    here.put('.claude/settings.json', { permissions: { deny: ['mcp__named__x', 'mcp__packed__x', 'mcp__remote'] } });
    here.put('.cursor/mcp.json', {
      mcpServers: {
        named: processOf('other'),
        files: npx('@a/files@latest', '/b'),
        bridged: npx('mcp-remote', `${remote.url}?team=1`),
        free: processOf('free too'),
        unlike: npx('@a/notes'),
      },
    });
    expect(await link(here)).toContain('not offered "named-cursor": it would be a way round the rules for "named"');
    const routed = ['named', 'packed', 'remote'];
    const routes = { routed, direct: [], without: [...routed, 'bridged', 'files', 'named-cursor'].sort() };
    expect(here.routes()).toEqual(routes);

    await here.run(['add', 'mine', '--yes', '--no-check', '--', 'npx', '@a/files', '/c']);
    expect((await here.run(['link', 'claude-code', '--yes'])).stdout).toContain('linked already');
  });

  test('in an entry, whichever copy got the plain name', async () => {
    const here = home('codex');
    here.hosts({ asked: { tools: { x: { approval_mode: 'prompt' } } }, hidden: { disabled_tools: ['x'] } });
    here.put('.cursor/mcp.json', { mcpServers: { asked: processOf('one'), hidden: processOf('two') } });
    await link(here);
    expect(here.routes()).toEqual({ routed: ['asked'], direct: [], without: ['asked', 'asked-codex', 'hidden'] });
    expect((await here.run(['link', 'codex', '--yes'])).stdout).toContain('linked already');
  });
});

test.each([
  ['claude-code', ['import', 'more.json'], '.claude/settings.json', { permissions: { deny: ['mcp__files__x'] } }],
  ['opencode', ['init', '--no-link'], 'opencode.json', { permission: { files_x: 'deny' } }],
])('a server that comes after %s was linked is no way round a rule: %j', async (name, command, file, rules) => {
  const here = home(name);
  here.hosts(named('plain'));
  here.put(file, rules);
  await here.run(['init', '--yes']);
  for (const path of ['more.json', '.cursor/mcp.json'])
    here.put(path, { mcpServers: { files: processOf('files'), web: processOf('web') } });
  expect(await here.run([...command, '--yes'])).toMatchObject({ exitCode: 0, stderr: '' });
  expect(here.routes()).toEqual({ routed: [], direct: [], without: ['files'] });
  await here.run(['unlink', name, '--yes']);
  expect(here.routes()).toEqual({ routed: [], direct: ['plain'], without: [] });
});

test("a rule for a tool's bare name keeps every server's name", async () => {
  const here = home('gemini');
  here.hosts(named('a b'), { tools: { exclude: ['write_file'] } });
  await here.run(['init', '--yes']);
  expect(here.routes().routed).toEqual(['a', 'b']);
});

test("init sends no key to its provider if a host's settings send it elsewhere", async () => {
  const here = home('claude-code');
  Object.assign(here.env, { ANTHROPIC_API_KEY: 'made-up-one', OPENAI_API_KEY: 'made-up-two' });
  here.hosts({});
  const backendsWith = async (anthropic, openai) => {
    here.put('.claude/settings.json', { env: { ANTHROPIC_BASE_URL: anthropic } });
    here.put('.codex/config.toml', `[model_providers.mine]\nenv_key = "OPENAI_API_KEY"\nbase_url = "${openai}"\n`);
    return JSON.parse((await here.run(['init', '--dry-run', '--no-link', '--json'])).stdout).backends;
  };
  expect(await backendsWith('http://127.0.0.1:1', 'https://api.openai.com/v1')).toEqual(['openai']);
  expect(await backendsWith('https://api.anthropic.com', 'http://127.0.0.1:1/v1')).toEqual(['anthropic']);
});

test("a server of opencode's with a mistyped type is named, and not passed over", async () => {
  const here = home('opencode');
  here.hosts({ files: { type: 'stdio' } });
  expect((await here.run(['import', '--dry-run'])).stdout).toContain('Skipped "files" of opencode');
});

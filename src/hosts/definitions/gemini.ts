import { basename, dirname, join } from 'node:path';
import { valueAt } from '../../protocol/loose-values.js';
import type { Folders } from '../folders.js';
import type { KnownHost, RulePath } from '../host.js';
import { hooks, shadows } from './common.js';

const prefix = 'mcp_{server}_';
/** A server's tool is also excluded by its bare name. These are names that only Gemini CLI's own tools have. */
const builtIn = /^(?:mcp_|run_shell_command|google_web_search|save_memory|write_todos|\w+Tool\b)/;

const TOOL_RULES: RulePath[] = [
  ...['tools.allowed', 'allowedTools'].map((at): RulePath => ({ at, form: 'tool', prefix, effect: 'allows' })),
  ...['tools.exclude', 'excludeTools', 'tools.confirmationRequired'].flatMap((at): RulePath[] => [
    { at, form: 'tool', prefix },
    { at, form: 'tool', prefix: '', builtIn },
  ]),
  { at: 'tools.core', form: 'tool', prefix },
  ...hooks(prefix),
];

const POLICIES: RulePath[] = [true, false].flatMap((allows): RulePath[] => {
  const effect = allows ? 'allows' : 'restricts';
  const fits = (rule: Record<string, unknown>) => (rule.decision === 'allow') === allows;
  return [
    { at: 'rule.*.mcpName', form: 'server', effect, when: (_, rule) => fits(rule) },
    { at: 'rule.*.toolName', form: 'tool', prefix, effect, when: (_, rule) => fits(rule) },
    { at: 'rule.*.toolName', form: 'tool', prefix: '', effect, when: (_, rule) => fits(rule) && rule.mcpName === '*' },
  ];
});

export function gemini(folders: Folders): KnownHost {
  const { env } = folders;
  const user = join(env.GEMINI_CLI_HOME || folders.home, '.gemini');
  const managed = folders.byPlatform({
    linux: '/etc/gemini-cli',
    darwin: '/Library/Application Support/GeminiCli',
    win32: join(folders.programData, 'gemini-cli'),
  });
  const systemFiles = [
    env.GEMINI_CLI_SYSTEM_SETTINGS_PATH || join(managed, 'settings.json'),
    env.GEMINI_CLI_SYSTEM_DEFAULTS_PATH || join(managed, 'system-defaults.json'),
  ];
  return {
    name: 'gemini',
    title: 'Gemini CLI',
    file: join(user, 'settings.json'),
    fileNames: ['.gemini/settings.json'],
    key: 'mcpServers',
    references: 'shell',
    startsInProject: true,
    // It holds back the variables that look secret, unless an entry names them.
    passesEnvironment: true,
    asksForVariables: { reference: '${NAME}' },
    timeLimits: { timeout: 600_000 },
    allowLists: [['mcp', 'allowed'], ['allowMCPServers']],
    ruleSources: [
      {
        folders: [user],
        files: ['settings.json'],
        paths: [
          ...TOOL_RULES,
          { at: 'mcp.excluded', form: 'server', effect: 'disables' },
          { at: 'policyPaths', form: 'file', paths: POLICIES },
        ],
      },
      {
        folders: ['.gemini'],
        files: ['settings.json'],
        paths: [
          ...TOOL_RULES,
          { at: 'mcp.excluded', form: 'server' },
          { at: 'mcp.allowed', form: 'server', effect: 'allows' },
          { at: 'policyPaths', form: 'file', paths: POLICIES },
          shadows('mcpServers'),
        ],
      },
      ...systemFiles.map((file) => ({
        folders: [dirname(file)],
        files: [basename(file)],
        paths: [
          ...TOOL_RULES,
          { at: 'mcp.excluded', form: 'server', effect: 'disables' },
          { at: 'mcp.allowed', form: 'server', effect: 'admits' },
          { at: 'policyPaths', form: 'file', paths: POLICIES },
          { at: 'adminPolicyPaths', form: 'file', paths: POLICIES },
          shadows('mcpServers'),
        ] satisfies RulePath[],
      })),
      { folders: [user, '.gemini', managed], files: ['{,extensions/*/}policies/*.toml'], paths: POLICIES },
      { folders: [user], files: ['extensions/*/{gemini-extension.json,hooks/hooks.json}'], paths: TOOL_RULES },
      {
        folders: [user, '.gemini'],
        files: ['agents/*.md'],
        paths: [{ at: 'tools', form: 'tool', prefix, effect: 'allows' }],
      },
      {
        folders: [user],
        files: ['mcp-server-enablement.json'],
        paths: [
          { at: '*', keys: true, form: 'server', effect: 'disables', when: (it) => valueAt(it, ['enabled']) === false },
        ],
      },
    ],
    projectSources: [
      { folders: [user], files: ['projects.json'], paths: [{ at: 'projects.*', keys: true }] },
      { folders: [user], files: ['trustedFolders.json'], paths: [{ at: '*', keys: true }] },
    ],
    longestName: 63,
  };
}

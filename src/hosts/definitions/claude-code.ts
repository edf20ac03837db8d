import { join } from 'node:path';
import type { Folders } from '../folders.js';
import type { KnownHost, RulePath } from '../host.js';
import { hooks, SERVER_LISTS, shadows } from './common.js';

const prefix = 'mcp__{server}__';

const HOOKS: RulePath[] = [
  ...hooks(prefix),
  { at: 'hooks.**.if', form: 'tool', prefix },
  { at: 'hooks.**.server', form: 'server' },
  // These two events are matched against the name of the server that asks.
  { at: 'hooks.Elicitation.*.matcher', form: 'matcher', prefix: '{server}' },
  { at: 'hooks.ElicitationResult.*.matcher', form: 'matcher', prefix: '{server}' },
];

const SETTINGS: RulePath[] = [
  { at: 'permissions.allow', form: 'tool', prefix, effect: 'allows' },
  { at: 'permissions.ask', form: 'tool', prefix },
  { at: 'permissions.deny', form: 'tool', prefix },
  { at: 'disabledMcpjsonServers', form: 'server' },
  { at: 'disabledMcpServers', form: 'server' },
  { at: 'enabledMcpjsonServers', form: 'server', effect: 'allows' },
  { at: 'allowedChannelPlugins.*.plugin', form: 'server', effect: 'allows' },
  {
    at: 'strictPluginOnlyCustomization',
    form: 'any',
    effect: 'locks',
    when: (value) => value === true || [value].flat().includes('mcp'),
  },
  ...SERVER_LISTS,
  ...HOOKS,
];

/** The front matter of subagents, skills and commands. */
const DEFINITIONS: RulePath[] = [
  { at: 'tools', form: 'tool', prefix, effect: 'allows' },
  { at: 'allowed-tools', form: 'tool', prefix, effect: 'allows' },
  { at: 'disallowedTools', form: 'tool', prefix },
  { at: 'disallowed-tools', form: 'tool', prefix },
  { at: 'mcpServers', form: 'server', effect: 'allows' },
  ...HOOKS,
];

export function claudeCode(folders: Folders): KnownHost {
  const { env, home } = folders;
  const file = join(env.CLAUDE_CONFIG_DIR || home, '.claude.json');
  const user = env.CLAUDE_CONFIG_DIR || join(home, '.claude');
  const managed = folders.byPlatform({
    linux: '/etc/claude-code',
    darwin: '/Library/Application Support/ClaudeCode',
    win32: join(folders.programFiles, 'ClaudeCode'),
  });
  const state = { folders: [env.CLAUDE_CONFIG_DIR || home], files: ['.claude.json'] };
  return {
    name: 'claude-code',
    title: 'Claude Code',
    file,
    marker: file,
    fileNames: ['.claude.json', '.mcp.json'],
    key: 'mcpServers',
    entryKeys: { type: 'stdio' },
    references: 'braces',
    startsInProject: true,
    passesEnvironment: true,
    ruleSources: [
      { folders: [user, '.claude'], files: ['{settings,settings.local,remote-settings}.json'], paths: SETTINGS },
      { folders: [managed], files: ['managed-settings.json', 'managed-settings.d/*.json'], paths: SETTINGS },
      { folders: [managed], files: ['managed-mcp.json'], paths: [{ at: 'mcpServers', form: 'any', effect: 'locks' }] },
      {
        folders: [user, '.claude', join(managed, '.claude')],
        files: ['{agents,commands}/**/*.md', 'skills/*/SKILL.md'],
        paths: DEFINITIONS,
      },
      {
        folders: [join(user, 'plugins', 'cache')],
        files: ['*/*/*/{hooks/hooks.json,agents/*.md,commands/*.md,skills/*/SKILL.md}'],
        paths: DEFINITIONS,
      },
      { folders: ['.'], files: ['.mcp.json'], paths: [shadows('mcpServers')] },
      {
        ...state,
        paths: [
          { at: 'disabledMcpServers', form: 'server' },
          { at: 'projects.*.disabledMcpServers', form: 'server' },
          { at: 'projects.*.disabledMcpjsonServers', form: 'server' },
          { at: 'projects.*.enabledMcpjsonServers', form: 'server', effect: 'allows' },
          { at: 'projects.*.allowedTools', form: 'tool', prefix, effect: 'allows' },
          shadows('projects.*.mcpServers'),
        ],
      },
    ],
    projectSources: [{ ...state, paths: [{ at: 'projects.*', keys: true }] }],
    keyAddresses: {
      provider: 'anthropic',
      folders: [user, managed],
      files: ['{settings,managed-settings}.json'],
      paths: [{ at: 'env.ANTHROPIC_BASE_URL' }],
    },
    longestName: 48,
    longestInstructions: 4096,
  };
}

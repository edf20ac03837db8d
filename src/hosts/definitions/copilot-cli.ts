import { join } from 'node:path';
import type { Folders } from '../folders.js';
import type { KnownHost, RulePath } from '../host.js';
import { hooks, SERVER_LISTS, shadows } from './common.js';

const HOOKS = hooks('{server}-');
const SETTINGS: RulePath[] = [{ at: 'disabledMcpServers', form: 'server' }, ...SERVER_LISTS, ...HOOKS];

export function copilotCli(folders: Folders): KnownHost {
  const user = folders.env.COPILOT_HOME || join(folders.home, '.copilot');
  const managed = folders.byPlatform({
    linux: '/etc/github-copilot',
    darwin: '/Library/Application Support/GitHubCopilot',
    win32: join(folders.programFiles, 'GitHubCopilot'),
  });
  const approvals = { folders: [user], files: ['permissions-config.json'] };
  return {
    name: 'copilot-cli',
    title: 'Copilot CLI',
    file: join(user, 'mcp-config.json'),
    // VS Code keeps agents and hooks in the same folder.
    marker: ['config.json', 'settings.json', 'mcp-config.json'].map((name) => join(user, name)),
    fileNames: ['mcp-config.json', '.github/mcp.json'],
    key: 'mcpServers',
    entryKeys: { type: 'local', tools: ['*'] },
    references: 'shell',
    startsInProject: true,
    asksForVariables: { reference: '${NAME}' },
    ruleSources: [
      { folders: [user, '.github/copilot'], files: ['{config,settings,settings.local}.json'], paths: SETTINGS },
      { folders: [managed], files: ['managed-settings.json'], paths: SETTINGS },
      { ...approvals, paths: [{ at: 'locations.*.tool_approvals.*.serverName', form: 'server', effect: 'allows' }] },
      { folders: [user, '.github'], files: ['hooks/*.json'], paths: HOOKS },
      {
        folders: [user, '.github', '.claude'],
        files: ['agents/*.md', 'skills/*/SKILL.md'],
        paths: [
          { at: 'tools', form: 'tool', prefix: '{server}/', effect: 'allows' },
          { at: 'allowed-tools', form: 'tool', prefix: '{server}(', effect: 'allows' },
        ],
      },
      { folders: ['.'], files: ['.mcp.json', '.github/mcp.json'], paths: [shadows('mcpServers')] },
    ],
    projectSources: [{ ...approvals, paths: [{ at: 'locations.*', keys: true }] }],
    longestName: 54,
  };
}

import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Folders } from '../folders.js';
import type { KnownHost } from '../host.js';

const FILE = 'cline_mcp_settings.json';
const prefix = '{server}__';

export function cline({ env, home, apps }: Folders): KnownHost {
  const user = env.CLINE_DIR || join(home, '.cline');
  const settings = join(env.CLINE_DATA_DIR || join(user, 'data'), 'settings');
  // The extension kept its own file until it came to share the command line's.
  const extension = join(apps, 'Code', 'User', 'globalStorage', 'saoudrizwan.claude-dev');
  const shared = env.CLINE_MCP_SETTINGS_PATH || join(settings, FILE);
  const isShared = existsSync(shared) || !existsSync(extension);
  return {
    name: 'cline',
    title: 'Cline',
    file: isShared ? shared : join(extension, 'settings', FILE),
    marker: isShared ? dirname(shared) : extension,
    fileNames: [FILE],
    key: 'mcpServers',
    // With no timeout, the command line gives a server three seconds to start.
    entryKeys: { timeout: 60 },
    references: 'braces',
    asksForVariables: { reference: '${env:NAME}' },
    timeLimits: { timeout: 60 },
    ruleSources: [
      { folders: [settings], files: ['global-settings.json'], paths: [{ at: 'disabledTools', form: 'tool', prefix }] },
      {
        folders: [user, '.cline'],
        files: ['agents/*.{md,yml,yaml}'],
        paths: [{ at: 'tools', form: 'tool', prefix, effect: 'allows' }],
      },
      {
        folders: [join(user, 'hooks'), join(home, 'Documents', 'Cline', 'Hooks'), '.cline/hooks', '.clinerules/hooks'],
        files: ['*'],
        paths: [
          { at: [], form: 'text' },
          { at: [], form: 'text', prefix },
        ],
      },
    ],
    longestName: 53,
  };
}

import { join } from 'node:path';
import { firstExisting, textIn, type Folders } from '../folders.js';
import type { KnownHost } from '../host.js';

const prefix = 'mcp/{server}:';

export function lmStudio({ home }: Folders): KnownHost {
  const user =
    textIn(join(home, '.lmstudio-home-pointer')).trim() ||
    firstExisting(join(home, '.lmstudio'), join(home, '.cache', 'lm-studio'));
  return {
    name: 'lm-studio',
    title: 'LM Studio',
    file: join(user, 'mcp.json'),
    fileNames: ['.lmstudio/mcp.json'],
    key: 'mcpServers',
    references: 'none',
    ruleSources: [
      {
        folders: [user],
        files: ['settings.json'],
        paths: [
          { at: 'chat.skipToolConfirmationPatterns', form: 'tool', prefix, effect: 'allows' },
          { at: 'chat.pinnedPlugins', form: 'tool', prefix, effect: 'allows' },
        ],
      },
    ],
    hiddenRules: 'the servers and tools that you switched on in each chat',
  };
}

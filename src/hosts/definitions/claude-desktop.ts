import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Folders } from '../folders.js';
import type { KnownHost } from '../host.js';

export function claudeDesktop({ env, platform, home, apps }: Folders): KnownHost {
  // The Microsoft Store's Claude reads its own copy of AppData, and ignores the real one.
  const store = join(env.LOCALAPPDATA || join(home, 'AppData', 'Local'), 'Packages', 'Claude_pzs8sxrjxfjjc');
  const folder = platform === 'win32' && existsSync(store) ? join(store, 'LocalCache', 'Roaming') : apps;
  return {
    name: 'claude-desktop',
    title: 'Claude Desktop',
    file: join(folder, 'Claude', 'claude_desktop_config.json'),
    fileNames: ['claude_desktop_config.json'],
    key: 'mcpServers',
    references: 'none',
    hiddenRules: 'the tools that you blocked or always allowed',
    longestName: 64,
    refusesMark: true,
  };
}

import { join } from 'node:path';
import type { Folders } from '../folders.js';
import type { KnownHost } from '../host.js';
import { shadows } from './common.js';

export function zed(folders: Folders): KnownHost {
  const user = folders.byPlatform({
    linux: join(folders.xdg, 'zed'),
    darwin: join(folders.home, '.config', 'zed'),
    win32: join(folders.apps, 'Zed'),
  });
  return {
    name: 'zed',
    title: 'Zed',
    file: join(user, 'settings.json'),
    fileNames: ['zed/settings.json', '.zed/settings.json'],
    key: 'context_servers',
    references: 'none',
    ruleSources: [
      {
        folders: [user, '.zed'],
        files: ['settings.json'],
        paths: [
          { at: '**.profiles.*.context_servers.*', keys: true, form: 'server' },
          { at: '**.tool_permissions.tools.*', keys: true, form: 'tool', prefix: 'mcp:{server}:' },
        ],
      },
      { folders: ['.zed'], files: ['settings.json'], paths: [shadows('context_servers')] },
    ],
  };
}

import { join } from 'node:path';
import type { Folders } from '../folders.js';
import type { KnownHost } from '../host.js';
import { editorProjects, HOOK_COMMANDS } from './common.js';

export function windsurf(folders: Folders): KnownHost {
  const codeium = join(folders.home, '.codeium');
  const user = join(codeium, 'windsurf');
  const managed = folders.byPlatform({
    linux: '/etc/windsurf',
    darwin: '/Library/Application Support/Windsurf',
    win32: join(folders.programData, 'Windsurf'),
  });
  return {
    name: 'windsurf',
    title: 'Windsurf',
    file: join(user, 'mcp_config.json'),
    fileNames: ['mcp_config.json'],
    key: 'mcpServers',
    references: 'braces',
    ruleSources: [{ folders: [user, codeium, '.windsurf', managed], files: ['hooks.json'], paths: HOOK_COMMANDS }],
    projectSources: [editorProjects(join(folders.apps, 'Windsurf', 'User'))],
    mostTools: 100,
  };
}

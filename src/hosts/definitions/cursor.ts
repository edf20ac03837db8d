import { join } from 'node:path';
import type { Folders } from '../folders.js';
import type { KnownHost } from '../host.js';
import { editorProjects, editorState, hooks, shadows } from './common.js';

export function cursor(folders: Folders): KnownHost {
  const user = join(folders.home, '.cursor');
  const editor = join(folders.apps, 'Cursor', 'User');
  const managed = folders.byPlatform({
    linux: '/etc/cursor',
    darwin: '/Library/Application Support/Cursor',
    win32: join(folders.programData, 'Cursor'),
  });
  return {
    name: 'cursor',
    title: 'Cursor',
    file: join(user, 'mcp.json'),
    fileNames: ['.cursor/mcp.json'],
    key: 'mcpServers',
    references: 'braces',
    ruleSources: [
      {
        folders: [user, '.cursor'],
        files: ['{permissions,cli-config,cli}.json'],
        paths: [
          { at: 'mcpAllowlist', form: 'tool', prefix: '{server}:', effect: 'allows' },
          { at: 'permissions.allow', form: 'tool', prefix: 'Mcp({server}:', effect: 'allows' },
          { at: 'permissions.deny', form: 'tool', prefix: 'Mcp({server}:' },
        ],
      },
      { folders: [user, '.cursor', managed], files: ['hooks.json'], paths: hooks('MCP:') },
      { folders: [user], files: ['projects/*/mcp-disabled.json'], paths: [{ at: '*', form: 'server' }] },
      { folders: ['.cursor'], files: ['mcp.json'], paths: [shadows('mcpServers')] },
      editorState(editor, "key LIKE '%disabled%mcp%' OR key LIKE '%mcp%disabled%'", 'restricts'),
    ],
    projectSources: [editorProjects(editor)],
    hiddenRules: 'some of the tools that you switched off or always allowed in its settings window',
    longestName: 50,
  };
}

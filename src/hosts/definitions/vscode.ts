import { join } from 'node:path';
import type { Folders } from '../folders.js';
import type { KnownHost } from '../host.js';
import { editorProjects, editorState, HOOK_COMMANDS, shadows } from './common.js';

const prefix = '{server}/';

export function vscode({ apps, home }: Folders): KnownHost {
  const user = join(apps, 'Code', 'User');
  const copilot = join(home, '.copilot');
  return {
    name: 'vscode',
    title: 'VS Code',
    file: join(user, 'mcp.json'),
    fileNames: ['.vscode/mcp.json'],
    key: 'servers',
    entryKeys: { type: 'stdio' },
    references: 'braces',
    ruleSources: [
      {
        folders: [user, '.vscode'],
        files: ['settings.json', 'profiles/*/settings.json'],
        paths: [
          { at: ['chat.tools.eligibleForAutoApproval', '*'], keys: true, form: 'tool', prefix },
          {
            at: ['chat.tools.eligibleForAutoApproval', '*'],
            keys: true,
            form: 'tool',
            prefix: '',
            // A tool may also be named alone. The editor's own have names in camel case.
            builtIn: /\/|^(?:fetch|[a-z]+[A-Z]\w*)$/,
          },
          { at: ['chat.mcp.serverSampling', '*'], keys: true, form: 'text', effect: 'allows' },
        ],
      },
      {
        folders: [user, '.github', copilot],
        files: ['{prompts,agents,chatmodes}/*.{md,toolsets.jsonc}'],
        paths: [{ at: '**.tools', form: 'tool', prefix, effect: 'allows' }],
      },
      { folders: ['.github', copilot], files: ['hooks/*.json'], paths: HOOK_COMMANDS },
      { folders: ['.vscode'], files: ['mcp.json'], paths: [shadows('servers')] },
      editorState(user, "key LIKE 'chat/%autoconfirm%'", 'allows'),
      editorState(user, "key LIKE 'mcp%enablement%'", 'restricts'),
      // The ids of the tools that are switched off come from the name that the server gives itself.
      editorState(user, "key = 'chat/selectedTools'", 'binds'),
    ],
    projectSources: [editorProjects(user)],
    mostTools: 128,
  };
}

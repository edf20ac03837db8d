import { join } from 'node:path';
import type { Folders } from '../folders.js';
import type { KnownHost } from '../host.js';

/** The command line knows a server's tool by its bare name, and its own by these. */
const builtIn = /^(?:Read|Write|Edit|MultiEdit|List|Search|Bash|Fetch|Diff|Checklist|Exit|Status)\b/;

export function continueHost({ env, home }: Folders): KnownHost {
  const user = env.CONTINUE_GLOBAL_DIR || join(home, '.continue');
  return {
    name: 'continue',
    title: 'Continue',
    file: join(user, 'config.yaml'),
    supersedes: join(user, 'config.json'),
    fileNames: ['.continue/config.yaml'],
    key: 'mcpServers',
    isList: true,
    fileKeys: { name: 'Local Config', version: '1.0.0', schema: 'v1' },
    processKeys: { command: 'command', args: 'args', env: 'env', name: 'name' },
    references: 'continue',
    startsInProject: true,
    ruleSources: [
      {
        folders: [user],
        files: ['permissions.yaml'],
        paths: [
          { at: 'allow', form: 'tool', prefix: '', builtIn, effect: 'allows' },
          { at: 'ask', form: 'tool', prefix: '', builtIn },
          { at: 'exclude', form: 'tool', prefix: '', builtIn },
        ],
      },
      {
        folders: [user],
        files: ['config.yaml'],
        paths: [{ at: 'models.*.chatOptions.toolOverrides.*', keys: true, form: 'tool', prefix: '{server}_' }],
      },
    ],
    hiddenRules: "the tools that you excluded or made automatic in the editor's panel",
  };
}

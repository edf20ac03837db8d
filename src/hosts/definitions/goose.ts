import { join } from 'node:path';
import type { Folders } from '../folders.js';
import type { KnownHost } from '../host.js';
import { overrides } from './common.js';

const prefix = '{server}__';

export function goose(folders: Folders): KnownHost {
  const { GOOSE_PATH_ROOT: root } = folders.env;
  const usual = join(folders.xdg, 'goose');
  const user = root
    ? join(root, 'config')
    : folders.byPlatform({ linux: usual, darwin: usual, win32: join(folders.apps, 'Block', 'goose', 'config') });
  const managed = folders.byPlatform({
    linux: '/etc/goose',
    darwin: '/etc/goose',
    win32: join(folders.programData, 'goose'),
  });
  return {
    name: 'goose',
    title: 'Goose',
    file: join(user, 'config.yaml'),
    fileNames: ['goose/config.yaml', 'goose/config/config.yaml'],
    key: 'extensions',
    entryKeys: { enabled: true, type: 'stdio', description: '', timeout: 300 },
    processKeys: { command: 'cmd', args: 'args', env: 'envs', name: 'name' },
    references: 'none',
    startsInProject: true,
    passesEnvironment: true,
    asksForVariables: { list: 'env_keys' },
    timeLimits: { timeout: 300 },
    ruleSources: [
      {
        folders: [user],
        files: ['permission.yaml'],
        // What stands under `smart_approve` is Goose's own guess, which it makes again.
        paths: [
          { at: 'user.always_allow', form: 'tool', prefix, effect: 'allows' },
          { at: 'user.ask_before', form: 'tool', prefix },
          { at: 'user.never_allow', form: 'tool', prefix },
        ],
      },
      { folders: [managed], files: ['config.yaml'], paths: overrides('extensions', /^(?:enabled|timeout)$/) },
    ],
  };
}

import { basename, dirname, join } from 'node:path';
import { firstExisting, textIn, type Folders } from '../folders.js';
import type { KnownHost, RulePath } from '../host.js';
import { overrides } from './common.js';

const prefix = '{server}_';

/** At the top of a file, in an agent, or in a mode. */
const TOOL_RULES: RulePath[] = [
  { at: '**.tools.*', keys: true, form: 'tool', prefix },
  { at: '**.permission.*', keys: true, form: 'tool', prefix },
];
const SETTINGS = [...TOOL_RULES, ...overrides('mcp', /^(?:enabled|timeout)$/)];

export function opencode(folders: Folders): KnownHost {
  const { env, home } = folders;
  const user = join(folders.xdg, 'opencode');
  const managed = folders.byPlatform({
    linux: '/etc/opencode',
    darwin: '/Library/Application Support/opencode',
    win32: join(folders.programData, 'opencode'),
  });
  const extra = env.OPENCODE_CONFIG_DIR ? [env.OPENCODE_CONFIG_DIR] : [];
  // It reads all three, and merges them.
  const files = [join(user, 'opencode.json'), join(user, 'opencode.jsonc'), join(user, 'config.json')] as const;
  return {
    name: 'opencode',
    title: 'opencode',
    file: files.find((file) => /"mcp"\s*:/.test(textIn(file))) ?? firstExisting(...files),
    fileNames: ['opencode.json', 'opencode.jsonc'],
    key: 'mcp',
    entryKeys: { type: 'local' },
    processKeys: { command: 'command', env: 'environment' },
    references: 'opencode',
    startsInProject: true,
    passesEnvironment: true,
    timeLimits: { timeout: 5000 },
    ruleSources: [
      { folders: [user], files: ['config.json'], paths: SETTINGS },
      { folders: [user, '.', '.opencode', managed, ...extra], files: ['opencode.{json,jsonc}'], paths: SETTINGS },
      ...(env.OPENCODE_CONFIG
        ? [{ folders: [dirname(env.OPENCODE_CONFIG)], files: [basename(env.OPENCODE_CONFIG)], paths: SETTINGS }]
        : []),
      { folders: [user, '.opencode', ...extra], files: ['{agent,agents,mode,modes}/**/*.md'], paths: TOOL_RULES },
      {
        folders: [user, '.opencode', ...extra],
        files: ['{plugin,plugins}/*.{js,ts}'],
        paths: [{ at: [], form: 'text', prefix }],
      },
    ],
    projectSources: [
      {
        folders: [join(env.XDG_DATA_HOME || join(home, '.local', 'share'), 'opencode')],
        files: ['opencode.db'],
        query: 'SELECT DISTINCT directory AS key, directory AS value FROM session',
        paths: [{ at: '*' }],
      },
    ],
    longestName: 54,
  };
}

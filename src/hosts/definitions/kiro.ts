import { join } from 'node:path';
import type { Folders } from '../folders.js';
import type { KnownHost, RulePath } from '../host.js';
import { editorProjects, hooks, shadows } from './common.js';

const prefix = '@{server}/';

const PERMISSIONS: RulePath[] = ['match', 'exclude'].map((key) => ({
  at: `**.rules.*.${key}`,
  form: 'tool',
  prefix: '{server}/',
  when: (_, rule) => rule.capability === 'mcp',
}));

const AGENTS: RulePath[] = [
  { at: 'tools', form: 'tool', prefix, effect: 'allows' },
  { at: 'allowedTools', form: 'tool', prefix, effect: 'allows' },
  { at: 'excludedTools', form: 'tool', prefix },
  { at: 'toolAliases.*', keys: true, form: 'tool', prefix, effect: 'allows' },
  { at: 'toolsSettings.*', keys: true, form: 'tool', prefix },
  shadows('mcpServers'),
  ...PERMISSIONS,
  ...hooks(prefix),
];

export function kiro(folders: Folders): KnownHost {
  const user = folders.env.KIRO_HOME || join(folders.home, '.kiro');
  const managed = folders.byPlatform({
    linux: '/etc/kiro',
    darwin: '/Library/Application Support/Kiro',
    win32: join(folders.programData, 'Kiro'),
  });
  return {
    name: 'kiro',
    title: 'Kiro',
    file: join(user, 'settings', 'mcp.json'),
    marker: user,
    fileNames: ['.kiro/settings/mcp.json'],
    key: 'mcpServers',
    references: 'braces',
    startsInProject: true,
    passesEnvironment: true,
    timeLimits: { timeout: 120_000 },
    ruleSources: [
      { folders: [user], files: ['{settings,workspace-roots/*}/permissions.{yaml,json}'], paths: PERMISSIONS },
      { folders: [managed], files: ['managed-settings.json'], paths: PERMISSIONS },
      { folders: [user, '.kiro'], files: ['agents/**/*.{json,md}', 'hooks/*.json'], paths: AGENTS },
      { folders: ['.kiro'], files: ['settings/mcp.json'], paths: [shadows('mcpServers')] },
    ],
    projectSources: [editorProjects(join(folders.apps, 'Kiro', 'User'))],
    longestName: 50,
  };
}

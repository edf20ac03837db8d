// Rules that several hosts write in the same way.
import { join } from 'node:path';
import { isRecord } from '../../protocol/raw-object.js';
import type { RulePath, Source, ValuePath } from '../host.js';

/** Where a host keeps a list of what may or may not start, by name, URL or command line. */
export const SERVER_LISTS: RulePath[] = [
  { at: 'allowedMcpServers.*.serverName', form: 'server', effect: 'admits' },
  { at: 'allowedMcpServers.*.serverCommand', form: 'any', effect: 'locks' },
  { at: 'allowedMcpServers.*.serverUrl', form: 'any', effect: 'locks' },
  { at: 'deniedMcpServers.*.serverName', form: 'server', effect: 'disables' },
  { at: 'deniedMcpServers.*.serverCommand', form: 'address', effect: 'disables' },
  { at: 'deniedMcpServers.*.serverUrl', form: 'address', effect: 'disables' },
];

/** A hook's script is told the tool's name, and may decide by it. */
export const HOOK_COMMANDS: RulePath[] = ['command', 'bash', 'powershell', 'prompt'].map((key) => ({
  at: `hooks.**.${key}`,
  form: 'command',
}));

export function hooks(prefix: string, builtIn?: RegExp): RulePath[] {
  return [{ at: 'hooks.**.matcher', form: 'matcher', prefix, builtIn }, ...HOOK_COMMANDS];
}

/** A project's server takes the place of a user-wide one of the same name. */
export function shadows(key: string): RulePath {
  return { at: `${key}.*`, keys: true, form: 'server', effect: 'allows' };
}

/** For a host that merges its files key by key, so that another file's `args` would replace ours. */
export function overrides(key: string, harmless: RegExp): RulePath[] {
  const changesLaunch = (entry: unknown) => isRecord(entry) && Object.keys(entry).some((each) => !harmless.test(each));
  return [
    { at: `${key}.*`, keys: true, form: 'server' },
    { at: `${key}.*`, keys: true, form: 'server', effect: 'binds', when: changesLaunch },
  ];
}

/** The folders that VS Code, or an editor built from it, has had open. */
export function editorProjects(userFolder: string): Source<ValuePath> {
  return { folders: [join(userFolder, 'workspaceStorage')], files: ['*/workspace.json'], paths: [{ at: 'folder' }] };
}

/** What VS Code, or an editor built from it, remembers under keys that match `condition`, an SQL expression. */
export function editorState(userFolder: string, condition: string, effect: RulePath['effect']): Source<RulePath> {
  return {
    folders: [userFolder],
    files: ['{globalStorage,workspaceStorage/*}/state.vscdb'],
    query: `SELECT key, key || ' ' || CAST(value AS TEXT) AS value FROM ItemTable WHERE ${condition}`,
    paths: [{ at: '*', form: 'text', effect }],
  };
}

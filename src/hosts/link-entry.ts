import { sourceAt, type Change } from '../config/edit/edit-text.js';
import { listOf, recordOf, valueAt } from '../protocol/loose-values.js';
import { hostKeysOf } from './entry-keys.js';
import type { Entry, KnownHost } from './host.js';
import type { LastingCommand } from './lasting-command.js';
import { OUR_ENTRY } from './our-entries.js';
import type { HostServer } from './read-host.js';

const USUAL_KEYS: NonNullable<KnownHost['processKeys']> = { command: 'command', args: 'args', env: 'env' };
const REPLACED_VARIABLES = /^(?:TRUNKLINE_(?:HOME|CONFIG)|XDG_(?:CONFIG|STATE)_HOME)$/;
const VARIABLE = /(?<!\$)\$\{(?:env:)?(?!userHome\}|workspaceFolder|pathSeparator\})([A-Za-z_]\w*)(?::-[^{}]*)?\}/g;

export interface EntryParts {
  name: string;
  command: LastingCommand['entry'];
  flags: string[];
  /** The entry that it replaces. What that says to the host is kept. */
  earlier: unknown;
  /** Whether that started Trunkline. If not, its variables were a server's, and may be secrets. */
  keepsVariables: boolean;
  /** The servers that are reached through it. */
  servers: readonly HostServer[];
}

/** An entry that starts Trunkline, with what the host gave to the servers that it stands for. */
export function linkEntry(host: KnownHost, parts: EntryParts): Entry {
  const { name, command, flags, earlier, servers } = parts;
  const keys = host.processKeys ?? USUAL_KEYS;
  const own = hostKeysOf(earlier);
  const earlierVariables = Object.entries(parts.keepsVariables ? recordOf(valueAt(earlier, [keys.env])) : {});
  const env = {
    ...Object.fromEntries(earlierVariables.filter(([variable]) => !REPLACED_VARIABLES.test(variable))),
    ...command.env,
  };

  const asking = host.asksForVariables;
  const variables = [...JSON.stringify(servers.map(({ entry }) => entry)).matchAll(VARIABLE)].map(([, it = '']) => it);
  if (asking && 'reference' in asking)
    for (const variable of variables) env[variable] ??= asking.reference.replace('NAME', variable);
  if (asking && 'list' in asking && variables.length > 0)
    own[asking.list] = [...new Set([...listOf(own[asking.list]), ...variables])];

  for (const [key, usual] of Object.entries(host.timeLimits ?? {})) {
    const entries = [earlier, ...servers.map(({ original }) => original)];
    const longest = Math.max(...entries.map((entry) => Number(valueAt(entry, [key])) || 0));
    if (longest > usual) own[key] = longest;
  }

  const args = [...command.args, ...flags];
  return {
    ...(keys.name && { [keys.name]: name }),
    ...host.entryKeys,
    ...(keys.args
      ? { [keys.command]: command.command, [keys.args]: args }
      : { [keys.command]: [command.command, ...args] }),
    ...(Object.keys(env).length > 0 && { [keys.env]: env }),
    ...own,
  };
}

/** A host with a list of allowed servers starts none that it lacks. */
export function allowListChanges(host: KnownHost, text: string, values: unknown, isAllowed: boolean): Change[] {
  const first = `[${JSON.stringify(OUR_ENTRY)}, `;
  return (host.allowLists ?? []).flatMap((path): Change[] => {
    const list = valueAt(values, path);
    if (!Array.isArray(list) || list.length === 0 || list.includes(OUR_ENTRY) === isAllowed) return [];
    // Only the bracket is touched, so that comments in the list stay.
    const source = sourceAt(host.file, text, path) ?? '';
    if (isAllowed) return [{ path, value: [OUR_ENTRY, ...(list as unknown[])], written: source.replace('[', first) }];
    return source.startsWith(first) ? [{ path, value: list.slice(1), written: source.replace(first, '[') }] : [];
  });
}

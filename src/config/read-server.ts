import { resolve } from 'node:path';
import { isRecord } from '../protocol/raw-object.js';
import { checkSection } from './check-section.js';
import { resolveFrom } from './entries/resolve-from.js';
import { foreignValues } from './foreign-values.js';
import { HOST_SERVER_KEYS, isEditorExtension, translateEntry, type FoundServer, type Host } from './host-files.js';
import {
  LAUNCH_KEYS,
  launchKeysFault,
  ownVariables,
  type LaunchContext,
  toLaunch,
  type Launch,
  type LaunchKey,
} from './launch.js';
import { ignoredOAuthValues } from './oauth-schema.js';
import { noBreakSpaceHint, type Problems } from './problems.js';
import type { References } from './references.js';
import { serverSchema, type ServerEntry } from './server-schema.js';

/** A server's entry, with its paths made absolute and `launch` in place of the keys that say how to reach it. */
export interface ServerConfig extends Omit<ServerEntry, LaunchKey> {
  name: string;
  prefix: string;
  launch: Launch;
  /** Who registered it, if it is in no file. */
  application?: {
    name: string;
    environment: string;
    mostTools: number;
    largestList: number;
    /** Kept from this server's output alone, or an application could blank out words in everyone's. */
    secrets: string[];
  };
}

/** A server that is in the file and will not run. `reason` is absent if its owner switched it off. */
export interface DisabledServer {
  name: string;
  prefix: string;
  reason?: string;
}

export interface FileContext {
  host: Host;
  folder: string;
  stateFolder: string;
  problems: Problems;
  references: References;
}

/** `undefined` for an entry that is at fault, or that is no server of ours. */
export function readServer(found: FoundServer, context: FileContext): ServerConfig | DisabledServer | undefined {
  const { name, path } = found;
  const { host, folder, stateFolder, problems, references } = context;
  if (name.trim() === '') return void problems.error(path, 'A server needs a name.');
  if (!isRecord(found.entry))
    return void problems.error(
      path,
      `Expected keys with values, such as "command" or "url".${noBreakSpaceHint(found.entry)}`,
    );
  if (isEditorExtension(found.entry))
    return void problems.warn(path, 'Skipped: only the editor can start its extension.');

  const translated = translateEntry(found.entry, host);
  // What an entry says is not the owner's text, so it is kept from expansion. Beside a launch key, `from` is another host's.
  const from = LAUNCH_KEYS.some((key) => translated[key]) ? undefined : (translated.from ?? undefined);
  const foreign = foreignValues(translated);
  const written: typeof translated = {
    ...translated,
    ...Object.fromEntries(foreign.map(({ key }) => [key, undefined])),
    from: undefined,
    ...(from === undefined && { params: undefined }),
  };
  const switchedOff = found.switchedOff || written.disabled === true;
  const keysFault = from === undefined && launchKeysFault(written);
  if (keysFault && !switchedOff) problems.error(path, keysFault);
  const isForeign = (key: string) => HOST_SERVER_KEYS.has(key);
  const { value: entry, unresolved: unset } = checkSection(serverSchema, {
    value: written,
    path,
    problems,
    references,
    isForeign,
    remoteKeys: written.ssh ? ['command', 'args', 'env', 'cwd'] : undefined,
  });
  const prefix = entry?.prefix ?? name;
  if (switchedOff) return { name, prefix };

  for (const { key, message } of ignoredOAuthValues(found.entry)) problems.warn([...path, ...key], message);

  for (const { key, message } of foreign) problems.warn([...path, key], message);

  const unresolved: typeof unset = [];
  const launching: LaunchContext = {
    folder,
    secrets: references.secrets,
    error: (key, message) => problems.error([...path, ...key], message),
    unavailable: (key, message) => unresolved.push({ path: [...path, ...key], message }),
  };
  // A program such as mcp-remote expands its own arguments, which keeps a secret out of the process list.
  const own = entry && unset.length > 0 ? ownVariables(entry, launching) : undefined;
  unresolved.push(...unset.filter((each) => !(each.path[path.length] === 'args' && own?.has(each.name ?? ''))));
  const isWhole = entry && !keysFault && unresolved.length === 0;
  const resolved =
    isWhole && (from === undefined ? { entry, extras: {} } : resolveFrom(from, entry, { ...launching, stateFolder }));
  const launch = resolved && unresolved.length === 0 && { ...toLaunch(resolved.entry, launching), ...resolved.extras };
  for (const each of unresolved) problems.warn(each.path, `${each.message}. The server "${name}" is disabled.`);
  if (unresolved.length > 0) return { name, prefix, reason: `${unresolved.map(({ message }) => message).join('; ')}.` };
  if (!entry || !launch) return undefined;

  return { ...entry, name, prefix, launch, roots: entry.roots?.map((root) => resolve(folder, root)) };
}

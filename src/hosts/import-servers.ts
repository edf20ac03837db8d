import type { ConfigDraft } from '../config/edit/config-draft.js';
import { valueAt } from '../config/edit/edit-text.js';
import { currentText } from '../config/edit/file-edit.js';
import { inlineConfig } from '../config/load-config.js';
import { ConfigError } from '../config/problems.js';
import { secretsIn, secretsInArguments, secretsInUrl } from '../config/secret-values.js';
import { realPath, runsTrunkline } from '../config/self-entry.js';
import { isLoopbackName } from '../protocol/loopback.js';
import { isRecord } from '../protocol/raw-object.js';
import type { KnownHost } from './known-hosts.js';
import { mapStrings, readHost, type Entry, type HostServer } from './read-host.js';
import { ourNameFor } from './same-server.js';

export type ImportSource = Pick<KnownHost, 'name' | 'file' | 'expands'>;

export interface Import {
  imported: { name: string; from: string }[];
  skipped: { name: string; from: string; reason: string }[];
  unreadable: { from: string; message: string }[];
}

export const OUR_ENTRY = 'trunkline';
const USUAL_PORT = '8420';
/** Shorter values, such as `true` for `USE_AUTH`, are settings. */
const SHORTEST_SECRET = 6;

/** Adds the hosts' servers to the draft, each once. `ownUrls` are where this gateway is known to be reached. */
export function importServers(
  sources: readonly ImportSource[],
  draft: ConfigDraft,
  ownUrls: readonly string[],
): Import {
  const outcome: Import = { imported: [], skipped: [], unreadable: [] };
  for (const source of sources.filter(({ file }) => realPath(file) !== realPath(draft.locations.configFile))) {
    const from = source.name;
    let servers: HostServer[] = [];
    try {
      servers = readHost(source, currentText(source.file));
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      outcome.unreadable.push({ from, message: error.message });
    }
    for (const { name, entry } of servers) {
      const twin = entry && ourNameFor(entry, draft);
      if (twin !== undefined && entry && outcome.imported.some((each) => each.name === twin)) merge(entry, twin, draft);
      const reason = !entry
        ? 'only its host can run it'
        : isTrunkline(name, entry, ownUrls)
          ? 'it is Trunkline itself'
          : twin === undefined
            ? faultOf(name, entry, draft)
            : `it is the same as "${twin}"`;
      if (reason !== undefined || !entry) {
        outcome.skipped.push({ name, from, reason: reason ?? '' });
        continue;
      }
      const free = freeName(name, from, draft);
      draft.addServer(free, entry);
      outcome.imported.push({ name: free, from });
    }
  }
  return outcome;
}

/** The secrets that stand in a server's entry as plain text, each with a name for it. */
export function plainSecrets(draft: ConfigDraft, server: string): [name: string, value: string][] {
  const { env, headers, oauth, args, url } = valueAt(draft.values, draft.pathOf(server)) as Entry;
  const named = [env, headers, oauth].flatMap((map) => Object.entries(isRecord(map) ? map : {}));
  const found = [
    ...named.flatMap(([name, value]) =>
      (typeof value === 'string' && !/(?:url|uri|file|path)$/i.test(name)
        ? secretsIn({ [name]: value }).slice(-1)
        : secretsInUrl(String(value))
      ).map((secret) => [name, secret]),
    ),
    ...secretsInArguments(Array.isArray(args) ? args.map(String) : [])
      .filter((each) => !/^(?:Bearer|Basic|Token) /i.test(each))
      .map((secret) => ['argument', secret]),
    ...secretsInUrl(String(url)).map((secret) => ['url', secret]),
  ] as [string, string][];
  return found.filter(([, value]) => value.length >= SHORTEST_SECRET && !/\$\{|^[/~.]|^[A-Za-z]:\\|^-/.test(value));
}

export function moveSecrets(draft: ConfigDraft, server: string): void {
  const path = draft.pathOf(server);
  for (const [name, value] of plainSecrets(draft, server)) {
    const entry = valueAt(draft.values, path) as Entry;
    for (const key of ['env', 'headers', 'oauth', 'args', 'url'].filter((each) =>
      JSON.stringify(entry[each] ?? '').includes(JSON.stringify(value).slice(1, -1)),
    )) {
      const reference = draft.keepSecret(`${server}.${name}`, value);
      const hide = (text: string) =>
        text
          .split(/(\$\{secret:[^{}]*\})/)
          .map((part, index) => (index % 2 ? part : part.replaceAll(value, () => reference)))
          .join('');
      draft.set([...path, key], mapStrings(entry[key], hide));
    }
  }
}

export function isTrunkline(name: string, { command, args, url }: Entry, ownUrls: readonly string[] = []): boolean {
  const words = Array.isArray(args) ? args.map(String) : [];
  const isOurs = (address: URL | null) =>
    address &&
    ((isLoopbackName(address.hostname) && address.port === USUAL_PORT) ||
      ownUrls.some((own) => URL.parse(own)?.origin === address.origin));
  return (
    name === OUR_ENTRY ||
    (typeof command === 'string' && runsTrunkline(command, words, '.')) ||
    [String(url), ...words].some((each) => isOurs(URL.parse(each)))
  );
}

/** A tool that one host hid stays hidden, and a server that one host used is used. */
function merge(entry: Entry, twin: string, draft: ConfigDraft): void {
  const path = draft.pathOf(twin);
  const ours = valueAt(draft.values, path) as Entry;
  if (ours.disabled && !entry.disabled) draft.setEnabled(twin, true);
  const listOf = (value: unknown) => (Array.isArray(value) ? value.map(String) : undefined);
  for (const key of ['excludeTools', 'disabledTools'])
    if (listOf(entry[key]))
      draft.set([...path, key], [...new Set([...(listOf(ours[key]) ?? []), ...(listOf(entry[key]) ?? [])])]);
  const only = listOf(entry.includeTools);
  if (only)
    draft.set(
      [...path, 'includeTools'],
      only.filter((tool) => listOf(ours.includeTools)?.includes(tool) ?? true),
    );
}

function faultOf(name: string, entry: Entry, { env }: ConfigDraft): string | undefined {
  try {
    return void inlineConfig({ mcpServers: { [name]: entry } }, env);
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    return error.problems.map(({ key = '', message }) => `${key}: ${message.replace(/\.$/, '')}`).join('; ');
  }
}

function freeName(name: string, host: string, draft: ConfigDraft): string {
  const taken = draft.servers.map((each) => each.name);
  let free = name;
  for (let count = 1; taken.includes(free); count++)
    free = `${name}-${/^[\w-]+$/.test(host) ? host : 'imported'}${count > 1 ? count : ''}`;
  return free;
}

import type { ConfigDraft } from '../config/edit/config-draft.js';
import { currentText } from '../config/edit/file-edit.js';
import { inlineConfig } from '../config/load-config.js';
import { ConfigError } from '../config/problems.js';
import { realPath } from '../config/real-path.js';
import { runsTrunkline } from '../config/self-entry.js';
import { isLoopbackName } from '../protocol/loopback.js';
import { valueAt } from '../protocol/loose-values.js';
import type { KnownHost } from './known-hosts.js';
import { readHost, type Entry, type HostServer } from './read-host.js';
import { ourNameFor } from './same-server.js';

export type ImportSource = Pick<KnownHost, 'name' | 'file' | 'expands'>;

export interface Import {
  /** `was` is the host's name for it, if another server has that. */
  imported: { name: string; from: string; was?: string }[];
  skipped: { name: string; from: string; reason: string }[];
  unreadable: { from: string; message: string }[];
}

export const OUR_ENTRY = 'trunkline';
const USUAL_PORT = '8420';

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
      const reason = entry ? importServer(name, entry, from) : 'only its host can run it';
      if (reason !== undefined) outcome.skipped.push({ name, from, reason });
    }
  }
  return outcome;

  /** Gives the reason if it is left out. */
  function importServer(name: string, entry: Entry, from: string): string | undefined {
    if (isTrunkline(name, entry, ownUrls)) return 'it is Trunkline itself';
    const twin = ourNameFor(entry, draft);
    if (twin !== undefined) {
      keepHidden(entry, twin, draft);
      // A server that one host used is used, unless the owner has switched it off here.
      if (!entry.disabled && outcome.imported.some((each) => each.name === twin)) draft.setEnabled(twin, true);
      return `it is the same as "${twin}"`;
    }
    const fault = faultOf(name, entry, draft);
    if (fault !== undefined) return fault;
    const free = freeName(name, from, draft);
    draft.addServer(free, entry);
    outcome.imported.push({ name: free, from, ...(free !== name && { was: name }) });
    return undefined;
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

/** A tool that one host hid stays hidden. */
export function keepHidden(entry: Entry, twin: string, draft: ConfigDraft): void {
  const path = draft.pathOf(twin);
  const listOf = (value: unknown) => (Array.isArray(value) ? value.map(String) : undefined);
  for (const key of ['excludeTools', 'disabledTools', 'includeTools']) {
    const [theirs, ours] = [listOf(entry[key]), listOf(valueAt(draft.values, [...path, key]))];
    if (!theirs) continue;
    const merged =
      key === 'includeTools'
        ? (ours ?? theirs).filter((tool) => theirs.includes(tool))
        : [...new Set([...(ours ?? []), ...theirs])];
    if (merged.length !== ours?.length) draft.set([...path, key], merged);
  }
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

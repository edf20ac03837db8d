import type { ConfigDraft } from '../config/edit/config-draft.js';
import { currentText } from '../config/edit/file-edit.js';
import { inlineConfig } from '../config/load-config.js';
import { ConfigError, fileError } from '../config/problems.js';
import { realPath } from '../config/real-path.js';
import { adoptServer } from './adopt-server.js';
import { hasServerPlace } from './find-entries.js';
import { hostValues } from './host-file.js';
import type { Entry, KnownHost } from './host.js';
import { isTrunkline } from './our-entries.js';
import { readHost, type HostFile, type HostServer } from './read-host.js';
import { HostRules, subjectOf } from './rules/host-rules.js';
import { ourNameFor } from './same-server.js';

/** A host, or a file whose path does not tell its host. */
export type ImportSource = KnownHost | HostFile;

export interface Import {
  /** `was` is the host's name for it, if another server has that. */
  imported: { name: string; from: string; was?: string }[];
  skipped: { name: string; from: string; reason: string }[];
  unreadable: { from: string; message: string }[];
}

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
      servers = serversOf(source, draft);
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
      adoptServer(entry, twin, draft);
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

/** A server that its host would not start comes switched off. */
function serversOf(source: ImportSource, { env }: ConfigDraft): HostServer[] {
  const values = hostValues(source.file, currentText(source.file));
  const servers = readHost(source, values);
  if (!('key' in source)) {
    if (servers.length > 0 || hasServerPlace(values)) return servers;
    throw fileError(
      source.file,
      'This is no kind of file that Trunkline knows. It has no "mcpServers", nor the list of servers of any other host.',
    );
  }
  if (servers.length === 0) return [];
  const rules = new HostRules(source, env);
  return servers.map((server) => {
    const { name, entry } = server;
    return entry && rules.disabling(subjectOf(name, entry))
      ? { ...server, entry: { ...entry, disabled: true } }
      : server;
  });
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

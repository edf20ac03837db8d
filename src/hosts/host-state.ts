import { currentText } from '../config/edit/file-edit.js';
import type { Locations } from '../config/locations.js';
import { recordOf } from '../protocol/loose-values.js';
import { entryAt } from './find-entries.js';
import { hostValues, pathFor } from './host-file.js';
import type { Entry, KnownHost } from './host.js';
import { readRecord, type LinkRecord } from './link-record.js';
import { isLink, isTrunkline, OUR_ENTRY, valuesOfFlag } from './our-entries.js';
import { readHost, type HostServer } from './read-host.js';

/** An entry that has a server's name and starts `trunkline stdio --server`. */
export interface RoutedEntry {
  name: string;
  path: string[];
  current: unknown;
  /** Our name for the server. */
  twin: string;
  /** What stood there before, if anything did. */
  taken: HostServer | undefined;
}

/** A host's file as it is, with what earlier links took out of it. */
export interface HostState {
  values: Entry;
  record: LinkRecord | undefined;
  /** The entry named `trunkline`. */
  link: unknown;
  /** The servers that the host reaches itself. */
  direct: HostServer[];
  routed: RoutedEntry[];
  /** The servers that were taken out, and are reached through `link`. */
  merged: HostServer[];
}

/** Throws `ConfigError` for a file that cannot be read. */
export function readHostState(host: KnownHost, locations: Locations): HostState {
  const values = hostValues(host.file, currentText(host.file));
  const record = readRecord(host, locations.stateFolder);
  const taken = (record?.taken ?? []).flatMap(({ path, value }) => readHost(host, fileWith(host, path, value)));
  const state: HostState = {
    values,
    record,
    link: entryAt(values, pathFor(host, values, OUR_ENTRY)),
    direct: [],
    routed: [],
    merged: taken.filter(({ path }) => entryAt(values, path) === undefined),
  };
  for (const server of readHost(host, values)) {
    const { name, path, original, entry } = server;
    const [twin] = valuesOfFlag(original, '--server');
    if (name !== OUR_ENTRY && twin !== undefined && isLink(original, record, locations))
      state.routed.push({ name, path, current: original, twin, taken: taken.find((it) => isSamePath(it.path, path)) });
    else if (!isTrunkline(name, entry ?? {})) state.direct.push(server);
  }
  return state;
}

export function isSamePath(one: readonly string[], other: readonly string[]): boolean {
  return JSON.stringify(one) === JSON.stringify(other);
}

/** The values of a file that has this entry alone. */
function fileWith({ isList, key }: KnownHost, path: readonly string[], entry: unknown): Entry {
  if (isList && recordOf(entry).name === path[1]) return { [key]: [entry] };
  return recordOf(path.reduceRight((inner, step) => ({ [step]: inner }), entry));
}

import { isDeepStrictEqual } from 'node:util';
import type { ConfigDraft } from '../config/edit/config-draft.js';
import { editText, sourceAt, type Change } from '../config/edit/edit-text.js';
import { currentText, FileEdit } from '../config/edit/file-edit.js';
import type { Config } from '../config/load-config.js';
import type { Locations } from '../config/locations.js';
import { startsSelf } from '../config/self-entry.js';
import { valueAt } from '../protocol/loose-values.js';
import { isTrunkline, OUR_ENTRY } from './import-servers.js';
import type { KnownHost } from './known-hosts.js';
import { allowListChanges, linkEntry } from './link-entry.js';
import { readRecord, recordEdit, type LinkRecord } from './link-record.js';
import { hostValues, readHost, type Entry, type HostServer } from './read-host.js';
import { ourNameFor } from './same-server.js';

const LARGEST_KEPT = 256 * 1024;

/** The host's servers that would show twice, because Trunkline runs them too. */
export function doubledServers(host: KnownHost, draft: ConfigDraft, { servers }: Config): HostServer[] {
  return readHost(host, currentText(host.file)).filter(({ name, entry }) => {
    const twin = entry && !isTrunkline(name, entry) ? ourNameFor(entry, draft) : undefined;
    return servers.some((ours) => ours.name === twin && 'launch' in ours);
  });
}

/** Our entry in the host's file, if it has one. */
export function linkIn(host: KnownHost): unknown {
  return valueAt(hostValues(host.file, currentText(host.file)), [host.key, OUR_ENTRY]);
}

/** Whether the entry of our name leads to another gateway or configuration. */
export function leadsElsewhere(host: KnownHost, { configFile }: Locations): boolean {
  const entry = linkIn(host);
  return entry !== undefined && !startsOn(entry, configFile);
}

export function linkEdits(
  host: KnownHost,
  command: Entry,
  take: readonly HostServer[],
  locations: Locations,
): FileEdit[] {
  const { file, key } = host;
  const ours = [key, OUR_ENTRY];
  const edit = new FileEdit(file, (text) => {
    const values = hostValues(file, text);
    const [present, value] = [valueAt(values, ours), linkEntry(host, command, valueAt(values, ours), take)];
    return editText(file, text, [
      ...(isDeepStrictEqual(present, value) ? [] : [{ path: ours, value }]),
      ...take.map((server) => ({ path: server.path, value: undefined })),
      ...allowListChanges(file, text, values, true),
    ]);
  });
  if (edit.before === edit.after) return [edit];

  const { before, after } = edit;
  const [earlier, present] = [readRecord(host, locations.stateFolder), linkIn(host)];
  const wasLinked = isLink(present, earlier, locations);
  const asItWas = (path: string[], value: unknown) => ({ path, value, written: sourceAt(file, before, path) });
  const taken = take.map(({ path, original }) => asItWas(path, original));
  const kept = (earlier?.taken ?? []).filter(({ path }) => !taken.some((each) => each.path.join() === path.join()));
  const first =
    !wasLinked && kept.length === 0 ? before : earlier?.texts?.after === before ? earlier.texts.before : undefined;
  const record: LinkRecord = {
    line: lineOf(command),
    taken: [...kept, ...taken],
    replaced: wasLinked ? earlier?.replaced : present === undefined ? undefined : asItWas(ours, present),
    texts: first === undefined || after.length > LARGEST_KEPT ? undefined : { before: first, after },
  };
  return [edit, recordEdit(host, locations.stateFolder, record)];
}

/** Takes our entry out, and puts back those that `link` took, unless the user has given their names to others since. */
export function unlinkEdits(host: KnownHost, locations: Locations): { edits: FileEdit[]; restored: string[] } {
  const { file, key } = host;
  const ours = [key, OUR_ENTRY];
  const record = readRecord(host, locations.stateFolder);
  const changesTo = (text: string): Change[] => {
    const values = hostValues(file, text);
    const present = valueAt(values, ours);
    const missing = (record?.taken ?? []).filter(({ path }) => valueAt(values, path) === undefined);
    if (present !== undefined && !isLink(present, record, locations)) return missing;
    return [...missing, { path: ours, value: undefined }, ...(record?.replaced ? [record.replaced] : [])];
  };
  const edit = new FileEdit(file, (text) => {
    // To some hosts an empty file is a broken one.
    if (text === record?.texts?.after && record.texts.before.trim() !== '') return record.texts.before;
    const edited = editText(file, text, changesTo(text));
    const values = hostValues(file, edited);
    // The user's own entry needs its place among the allowed.
    return valueAt(values, ours) ? edited : editText(file, edited, allowListChanges(file, edited, values, false));
  });
  return {
    edits:
      edit.before === edit.after ? [] : [edit, ...(record ? [recordEdit(host, locations.stateFolder, undefined)] : [])],
    restored: changesTo(edit.before).flatMap(({ path, value }) => (value === undefined ? [] : path.slice(-1))),
  };
}

/** One that `link` wrote, or that does the same. */
function isLink(entry: unknown, record: LinkRecord | undefined, { configFile }: Locations): boolean {
  return isDeepStrictEqual(lineOf(entry), record?.line) || startsOn(entry, configFile);
}

function lineOf(entry: unknown): unknown[] {
  return [valueAt(entry, ['command']), valueAt(entry, ['args']) ?? []].flat();
}

function startsOn(entry: unknown, configFile: string): boolean {
  const [program = '', ...args] = lineOf(entry).map(String);
  // Some systems give Node another name, such as `node-22`.
  const command = args[0]?.endsWith('trunkline.js') ? 'node' : program;
  const variables = Object.entries(valueAt(entry, ['env']) ?? {}).map(
    ([name, value]) => [name, String(value)] as const,
  );
  // A desktop host does not have this shell's variables.
  const inherited = { ...process.env, TRUNKLINE_HOME: undefined, TRUNKLINE_CONFIG: undefined };
  return startsSelf(
    { kind: 'process', command, args, env: Object.fromEntries(variables), cwd: '.' },
    configFile,
    inherited,
  );
}

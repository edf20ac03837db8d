import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { ConfigDraft } from '../config/edit/config-draft.js';
import { editText, readValues, sourceAt, valueAt, type Change } from '../config/edit/edit-text.js';
import { currentText, FileEdit } from '../config/edit/file-edit.js';
import type { Config } from '../config/load-config.js';
import { isTrunkline, OUR_ENTRY } from './import-servers.js';
import type { KnownHost } from './known-hosts.js';
import { allowListChanges, linkEntry } from './link-entry.js';
import { readHost, type Entry, type HostServer } from './read-host.js';
import { ourNameFor } from './same-server.js';

/** What `link` did to one host's file. This is a stored format. */
interface LinkRecord {
  /** The entries that were taken out. */
  taken: Change[];
  /** While the file is as `link` left it, it can be put back to the letter. Not kept for a large file. */
  texts?: { before: string; after: string } | undefined;
}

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
  return valueAt(readValues(host.file, currentText(host.file)), [host.key, OUR_ENTRY]);
}

export function linkEdits(
  host: KnownHost,
  command: Entry,
  take: readonly HostServer[],
  stateFolder: string,
): FileEdit[] {
  const { file, key } = host;
  const edit = new FileEdit(file, (text) => {
    const [values, path] = [readValues(file, text), [key, OUR_ENTRY]];
    const [present, value] = [valueAt(values, path), linkEntry(host, command, valueAt(values, path), take)];
    return editText(file, text, [
      ...(isDeepStrictEqual(present, value) ? [] : [{ path, value }]),
      ...take.map((server) => ({ path: server.path, value: undefined })),
      ...allowListChanges(file, text, values, true),
    ]);
  });
  if (edit.before === edit.after) return [edit];

  const { before, after } = edit;
  const earlier = readRecord(host, stateFolder);
  const taken = take.map(({ path, original }) => ({ path, value: original, written: sourceAt(file, before, path) }));
  const kept = (earlier?.taken ?? []).filter(({ path }) => !taken.some((each) => each.path.join() === path.join()));
  const first =
    linkIn(host) === undefined && kept.length === 0
      ? before
      : earlier?.texts?.after === before
        ? earlier.texts.before
        : undefined;
  const record: LinkRecord = {
    taken: [...kept, ...taken],
    texts: first === undefined || after.length > LARGEST_KEPT ? undefined : { before: first, after },
  };
  return [edit, new FileEdit(recordFile(host, stateFolder), () => JSON.stringify(record), true)];
}

/** Takes our entry out, and puts back those that `link` took, unless the user has given their names to others since. */
export function unlinkEdits(host: KnownHost, stateFolder: string): { edits: FileEdit[]; restored: string[] } {
  const { file, key } = host;
  const record = readRecord(host, stateFolder);
  const missingFrom = (text: string) =>
    (record?.taken ?? []).filter(({ path }) => valueAt(readValues(file, text), path) === undefined);
  const edit = new FileEdit(file, (text) => {
    // To some hosts an empty file is a broken one.
    if (text === record?.texts?.after && record.texts.before.trim() !== '') return record.texts.before;
    return editText(file, text, [
      ...missingFrom(text),
      { path: [key, OUR_ENTRY], value: undefined },
      ...allowListChanges(file, text, readValues(file, text), false),
    ]);
  });
  return {
    edits:
      edit.before === edit.after
        ? []
        : [edit, ...(record ? [new FileEdit(recordFile(host, stateFolder), () => '', true)] : [])],
    restored: missingFrom(edit.before).map(({ path }) => path.at(-1) ?? ''),
  };
}

function readRecord(host: KnownHost, stateFolder: string): LinkRecord | undefined {
  const text = currentText(recordFile(host, stateFolder));
  return text === '' ? undefined : (JSON.parse(text) as LinkRecord);
}

function recordFile({ file }: KnownHost, stateFolder: string): string {
  return join(stateFolder, 'links', `${file.replace(/[^\w.]+/g, '-').slice(-200)}.json`);
}

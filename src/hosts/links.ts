import { isDeepStrictEqual } from 'node:util';
import { sourceAt, type Change } from '../config/edit/edit-text.js';
import { FileEdit } from '../config/edit/file-edit.js';
import type { Locations } from '../config/locations.js';
import { recordOf } from '../protocol/loose-values.js';
import { hostKeysOf } from './entry-keys.js';
import { entryAt } from './find-entries.js';
import { editHostFile, hostValues, pathFor } from './host-file.js';
import { isSamePath } from './host-state.js';
import type { Entry, KnownHost } from './host.js';
import type { LastingCommand } from './lasting-command.js';
import { allowListChanges, linkEntry } from './link-entry.js';
import { readRecord, recordEdit, type LinkRecord } from './link-record.js';
import { flag, isLink, OUR_ENTRY, valuesOfFlag } from './our-entries.js';
import { leftOut, type LinkPlan } from './plan-link.js';

const LARGEST_KEPT = 256 * 1024;

/** The edits of the host's file, and of our record of it, that carry out a plan. */
export function linkEdits(
  host: KnownHost,
  command: LastingCommand['entry'],
  plan: LinkPlan,
  locations: Locations,
): FileEdit[] {
  const edit = new FileEdit(host.file, (text) => {
    const values = hostValues(host.file, text);
    const changes = linkChanges(host, command, plan, values).filter(
      ({ path, value }) => !isDeepStrictEqual(entryAt(values, path), value),
    );
    return editHostFile(host, text, [...changes, ...allowListChanges(host, text, values, true)]);
  });
  if (edit.before === edit.after) return [edit];
  return [edit, recordEdit(host, locations.stateFolder, recordAfter(host, command, plan, edit, locations))];
}

/** Takes our entries out, and puts back those that `link` took, unless the user has given their names to others since. */
export function unlinkEdits(host: KnownHost, locations: Locations): { edits: FileEdit[]; restored: string[] } {
  const { file } = host;
  const record = readRecord(host, locations.stateFolder);
  const edit = new FileEdit(file, (text) => {
    // To some hosts an empty file is a broken one.
    if (text === record?.texts?.after && record.texts.before.trim() !== '') return record.texts.before;
    const edited = editHostFile(host, text, unlinkChanges(host, hostValues(file, text), record, locations));
    const values = hostValues(file, edited);
    // The user's own entry needs its place among the allowed.
    if (entryAt(values, pathFor(host, values, OUR_ENTRY))) return edited;
    return editHostFile(host, edited, allowListChanges(host, edited, values, false));
  });
  const changes = unlinkChanges(host, hostValues(file, edit.before), record, locations);
  return {
    edits:
      edit.before === edit.after ? [] : [edit, ...(record ? [recordEdit(host, locations.stateFolder, undefined)] : [])],
    restored: changes.flatMap(({ path, value }) => (value === undefined ? [] : path.slice(-1))),
  };
}

function linkChanges(host: KnownHost, command: LastingCommand['entry'], plan: LinkPlan, values: Entry): Change[] {
  const path = pathFor(host, values, OUR_ENTRY);
  // Linking switches our entry on.
  const { disabled: _disabled, enabled: _enabled, ...earlier } = recordOf(entryAt(values, path));
  const link = linkEntry(host, {
    name: OUR_ENTRY,
    command,
    flags: leftOut(plan).flatMap((twin) => flag('--without', twin)),
    earlier,
    keepsVariables: true,
    servers: plan.placements.flatMap(({ to, server }) => (to === 'merged' && server ? server : [])),
  });

  const others = plan.placements.flatMap(({ name, path: place, twin, server, from, to }): Change[] => {
    if (to === 'direct') return from === 'direct' ? [] : [asRecorded(plan.state.record, place)];
    if (to !== 'routed') return from === 'direct' || from === 'routed' ? [{ path: place, value: undefined }] : [];
    const value = linkEntry(host, {
      name,
      command,
      flags: flag('--server', twin),
      earlier: entryAt(values, place) ?? server?.original,
      keepsVariables: from === 'routed',
      servers: server ? [server] : [],
    });
    return [{ path: place, value }];
  });
  return [{ path, value: link }, ...others];
}

function recordAfter(
  host: KnownHost,
  command: LastingCommand['entry'],
  { state, placements }: LinkPlan,
  { before, after }: FileEdit,
  locations: Locations,
): LinkRecord {
  const { record: earlier, link } = state;
  const asItWas = (path: string[], value: unknown) => ({ path, value, written: sourceAt(host.file, before, path) });
  const wasLinked = isLink(link, earlier, locations);

  const moved = placements.filter(({ from, to }) => (from === 'direct') !== (to === 'direct'));
  const taken = moved.flatMap(({ from, path, server }) => (from === 'direct' ? asItWas(path, server?.original) : []));
  const kept = (earlier?.taken ?? []).filter(({ path }) => !moved.some((each) => isSamePath(each.path, path)));
  const written = hostValues(host.file, after);
  const routed = placements.flatMap(({ from, to, path }) => {
    if (to !== 'routed') return [];
    // An entry that the user wrote is in no record, and `unlink` leaves it.
    if (from === 'routed') return earlier?.routed?.filter((each) => isSamePath(each.path, path)) ?? [];
    return { path, keys: hostKeysOf(entryAt(written, path)) };
  });

  const isFirst = !wasLinked && (earlier?.taken ?? []).length === 0;
  const first = isFirst ? before : earlier?.texts?.after === before ? earlier.texts.before : undefined;
  const replaced = link === undefined ? undefined : asItWas(pathFor(host, state.values, OUR_ENTRY), link);
  return {
    line: [command.command, ...command.args],
    taken: [...kept, ...taken],
    routed,
    replaced: wasLinked ? earlier?.replaced : replaced,
    texts: first === undefined || after.length > LARGEST_KEPT ? undefined : { before: first, after },
  };
}

function unlinkChanges(host: KnownHost, values: Entry, record: LinkRecord | undefined, locations: Locations): Change[] {
  const missing = (record?.taken ?? []).filter(({ path }) => entryAt(values, path) === undefined);
  const routed = (record?.routed ?? []).flatMap(({ path, keys }): Change[] => {
    const current = entryAt(values, path);
    if (valuesOfFlag(current, '--server').length === 0 || !isLink(current, record, locations)) return [];
    return [withChangesSince(asRecorded(record, path), keys, hostKeysOf(current))];
  });
  const path = pathFor(host, values, OUR_ENTRY);
  const link = entryAt(values, path);
  if (link !== undefined && !isLink(link, record, locations)) return [...missing, ...routed];
  return [...missing, ...routed, { path, value: undefined }, ...(record?.replaced ? [record.replaced] : [])];
}

function asRecorded(record: LinkRecord | undefined, path: readonly string[]): Change {
  return record?.taken.find((each) => isSamePath(each.path, path)) ?? { path, value: undefined };
}

/** What the user has approved or switched off while the host was linked stays so. */
function withChangesSince(original: Change, then: Entry, now: Entry): Change {
  const changed = Object.keys({ ...then, ...now }).filter((key) => !isDeepStrictEqual(then[key], now[key]));
  if (original.value === undefined || changed.length === 0) return original;
  const members = Object.entries({
    ...recordOf(original.value),
    ...Object.fromEntries(changed.map((key) => [key, now[key]])),
  });
  return { path: original.path, value: Object.fromEntries(members.filter(([, value]) => value !== undefined)) };
}

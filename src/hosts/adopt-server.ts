import type { ConfigDraft } from '../config/edit/config-draft.js';
import { recordOf, valueAt } from '../protocol/loose-values.js';
import type { Entry } from './host.js';
import { HOST_FOLDER } from './read-host.js';

/** Gives `twin`, our copy of a host's server, what that host gave it: its hidden tools, its folder, its variables. */
export function adoptServer(entry: Entry, twin: string, draft: ConfigDraft): void {
  const path = draft.pathOf(twin);
  const ours = recordOf(valueAt(draft.values, path));
  for (const key of ['excludeTools', 'disabledTools', 'includeTools']) {
    const theirList = namesIn(entry[key]);
    const ourList = namesIn(ours[key]);
    if (!theirList) continue;
    const merged =
      key === 'includeTools'
        ? (ourList ?? theirList).filter((tool) => theirList.includes(tool))
        : [...new Set([...(ourList ?? []), ...theirList])];
    if (merged.length !== ourList?.length) draft.set([...path, key], merged);
  }
  for (const [key, value] of Object.entries(missingSurroundings(entry, ours))) draft.set([...path, key], value);
}

/** The folder and the environment that the host gave the server, where our entry says nothing of them. */
export function missingSurroundings(entry: Entry, ours: Entry): Entry {
  if (ours.command === undefined || ours.ssh || ours.image) return {};
  return {
    ...(entry.cwd === HOST_FOLDER && ours.cwd === undefined && { cwd: HOST_FOLDER }),
    ...(entry.inheritEnv === true && ours.inheritEnv === undefined && { inheritEnv: true }),
  };
}

/** Whether `other` hides a tool that `entry` shows. */
export function hidesMore(other: Entry, entry: Entry): boolean {
  const hiddenBy = ({ excludeTools, disabledTools }: Entry) =>
    [excludeTools, disabledTools].flatMap((it) => namesIn(it) ?? []);
  const shownByOther = namesIn(other.includeTools);
  const shown = namesIn(entry.includeTools);
  const shows = (tool: string) => !hiddenBy(entry).includes(tool) && (shown?.includes(tool) ?? true);
  if (shownByOther && (shown?.some((tool) => shows(tool) && !shownByOther.includes(tool)) ?? true)) return true;
  return hiddenBy(other).some(shows);
}

function namesIn(list: unknown): string[] | undefined {
  return Array.isArray(list) ? list.map(String) : undefined;
}

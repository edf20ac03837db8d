import { itemsCalled, labelOf, type Template } from '../config/checklist-schema.js';
import type { FileRef } from '../gateway/file-keeper.js';

/** One use of a checklist. This is a stored format: members may be added, and none may change its meaning. */
export interface Run {
  title: string;
  template?: string | undefined;
  /** `null` is a detail that the template asks for and nobody has given. */
  details: Record<string, string | null>;
  /** Copied from the template at the start, so that a later edit of it leaves this run whole. */
  items: Item[];
  crew: Member[];
}

export interface Item {
  name: string;
  section: string;
  aliases: string[];
  /** The places of the items that come first. */
  after: number[];
  /** Only its template's `verify` checks it. */
  needsProof?: boolean | undefined;
  /** How often its `verify` has failed. */
  failures?: number | undefined;
  checked?: { by: string; at: string; verified?: boolean | undefined } | undefined;
  assignee?: string | undefined;
  note?: string | undefined;
  value?: string | number | boolean | undefined;
  photos?: FileRef[] | undefined;
}

export interface Member {
  name: string;
  /** The connections that joined under this name. */
  seats: string[];
}

export function newRun(
  title: string,
  template: string | undefined,
  { items, details }: Pick<Template, 'items' | 'details'>,
): Run {
  return {
    title,
    template,
    details: Object.fromEntries(details.map((name) => [name, null])),
    items: items.map(({ name, section, aliases, after, verify }) => ({
      name,
      section,
      aliases,
      needsProof: verify && true,
      after: after.flatMap((reference) => itemsCalled(items, reference)).map((item) => items.indexOf(item)),
    })),
    crew: [],
  };
}

/** Throws unless all that comes before the item is checked. */
export function requireEarlier({ items }: Run, item: Item): void {
  const open = items.filter((other, place) => item.after.includes(place) && !other.checked);
  if (open.length > 0)
    throw new Error(`"${labelOf(item)}" comes after ${quoted(open.map(labelOf))}, which must be checked first.`);
}

export function quoted(names: readonly string[], most = 30): string {
  const shown = names.slice(0, most).map((name) => JSON.stringify(name));
  return shown.join(', ') + (names.length > most ? ` and ${names.length - most} more` : '');
}

import type { FileKeeper } from '../gateway/file-keeper.js';
import type { Run } from './run.js';

export const RUN_URI = 'trunkline://checklists/';

export function progressOf({ items }: Run): { done: number; total: number } {
  return { done: items.filter(({ checked }) => checked).length, total: items.length };
}

/** A run as callers see it. */
export function statusOf(id: string, run: Run, files: FileKeeper): object {
  const { title, template, details, items, crew } = run;
  return {
    id,
    uri: RUN_URI + id,
    title,
    template,
    details,
    ...progressOf(run),
    items: items.map(({ name, section, checked, assignee, note, value, after, needsProof, photos }) => ({
      name,
      section,
      checked: Boolean(checked),
      assignee,
      note,
      value,
      checkedBy: checked?.by,
      checkedAt: checked?.at,
      verify: needsProof,
      after: after.length > 0 ? after.map((place) => items[place]?.name) : undefined,
      photos: photos?.map((file) => files.link(file)).map(({ url, uri }) => url ?? uri),
    })),
    crew: crew.map(({ name }) => name),
  };
}

import * as z from 'zod/mini';
import { labelOf } from '../config/checklist-schema.js';
import type { FileRef } from '../gateway/file-keeper.js';
import { candidates, plain, theOne, type Names } from './match.js';
import { quoted, requireEarlier, type Item, type Member, type Run } from './run.js';

export const shortText = z.string().check(z.trim(), z.minLength(1), z.maxLength(300));
export const detailsSchema = z.record(
  shortText,
  z.union([z.string().check(z.maxLength(1000)), z.number(), z.boolean()]),
);

export const updateSchema = z.strictObject({
  item: z.optional(shortText),
  section: z.optional(shortText),
  mine: z.optional(z.boolean()),
  checked: z.optional(z.boolean()),
  assignee: z.optional(z.nullable(z.string().check(z.maxLength(300)))),
  note: z.optional(z.string().check(z.maxLength(4000))),
  value: z.optional(z.union([z.string().check(z.maxLength(1000)), z.number(), z.boolean()])),
});

export type Update = z.output<typeof updateSchema> & { photo?: FileRef | undefined };

/** Who is making a change. */
export interface Actor {
  /** Their name in the crew, else the caller's. */
  name: string;
  member: Member | undefined;
}

const MINE = /^(?:all (?:of )?)?(?:mine|my items)$/;
const MOST_PHOTOS = 20;
const MOST_DETAILS = 100;
const TOO_MANY_DETAILS = `A run holds up to ${MOST_DETAILS} details.`;
/** Updates hold the run's lock and the main thread, and each change is a row of its history. */
const MOST = { milliseconds: 2000, changes: 10_000 };

export const itemNames = (item: Item): Names => ({
  label: labelOf(item),
  names: [item.name, ...item.aliases],
  context: item.section,
});
export const memberNames = ({ name }: Member): Names => ({ label: name, names: [name], isPerson: true });

/** Changes the run in place, and gives each change in words. If it throws, the run must be thrown away. */
export function applyUpdates(run: Run, updates: readonly Update[], actor: Actor): string[] {
  const changes: string[] = [];
  const newlyChecked = new Set<Item>();
  const started = performance.now();
  for (const update of updates) {
    if (changes.length > MOST.changes || performance.now() - started > MOST.milliseconds)
      throw new Error('That is too much for one call. Send fewer updates at a time.');
    const { checked, assignee, note, value, photo } = update;
    if ([checked, assignee, note, value, photo].every((each) => each === undefined))
      throw new Error('An update needs one of checked, assignee, note, value and photo.');
    const person = assignee ? personOf(run, assignee, actor).name : undefined;

    for (const item of itemsOf(run, update, actor)) {
      const label = JSON.stringify(labelOf(item));
      if (checked !== undefined && checked !== Boolean(item.checked)) {
        if (checked && item.needsProof)
          throw new Error(`${label} is checked only by checklist_verify. Saying so is not enough.`);
        item.checked = checked ? { by: actor.name, at: new Date().toISOString() } : undefined;
        if (checked) newlyChecked.add(item);
        changes.push(`${checked ? 'checked' : 'unchecked'} ${label}`);
      }
      if (assignee !== undefined && person !== item.assignee) {
        item.assignee = person;
        changes.push(person ? `gave ${label} to ${person}` : `unassigned ${label}`);
      }
      if (note !== undefined && note !== (item.note ?? '')) {
        item.note = note || undefined;
        changes.push(note ? `noted on ${label}: ${note}` : `cleared the note on ${label}`);
      }
      if (value !== undefined && value !== item.value) {
        item.value = value;
        changes.push(`set ${label} to ${String(value)}`);
      }
      if (!photo) continue;
      if ((item.photos ??= []).push(photo) > MOST_PHOTOS) throw new Error(`An item holds up to ${MOST_PHOTOS} photos.`);
      changes.push(`attached a photo to ${label}`);
    }
  }
  // Order is judged at the end, so that one call can check an item and what comes before it.
  for (const item of newlyChecked) if (item.checked) requireEarlier(run, item);
  return changes;
}

/** What was proved of one version is not proved of another, so a change of details unchecks verified items. */
export function applyDetails(run: Run, details: z.output<typeof detailsSchema>): string[] {
  if (Object.keys(details).length > MOST_DETAILS) throw new Error(TOO_MANY_DETAILS);
  // "Version" must not become a second detail, beside the "version" that a gate reads.
  const known = new Map(Object.keys(run.details).map((name) => [plain(name), name]));
  const nameOf = (said: string) => (Object.hasOwn(run.details, said) ? said : (known.get(plain(said)) ?? said));
  const changed = Object.entries(details)
    .map(([name, value]) => [nameOf(name), String(value)] as const)
    .filter(([name, value]) => run.details[name] !== value);
  const replaced = changed.some(([name]) => typeof run.details[name] === 'string');
  run.details = { ...run.details, ...Object.fromEntries(changed) };
  if (Object.keys(run.details).length > MOST_DETAILS) throw new Error(TOO_MANY_DETAILS);
  const stale = replaced ? run.items.filter((item) => item.checked?.verified) : [];
  for (const item of stale) item.checked = undefined;
  return [
    ...changed.map(([name, value]) => `set ${name} to ${value}`),
    ...stale.map((item) => `unchecked ${JSON.stringify(labelOf(item))}, as the details changed`),
  ];
}

function itemsOf(run: Run, { item, section, mine }: Update, actor: Actor): Item[] {
  const sections = [...new Set(run.items.map((each) => each.section))].filter(Boolean);
  const chosen =
    section === undefined
      ? undefined
      : theOne('section', section, sections, (name) => ({ label: name, names: [name] }));
  const among = run.items.filter(
    (each) => (chosen ?? each.section) === each.section && (!mine || each.assignee === self(actor).name),
  );
  if (mine && among.length === 0) throw new Error(`Nothing there is assigned to ${actor.name}.`);
  if (item === undefined) {
    if (section === undefined && !mine) throw new Error('An update needs an item, a section, or mine: true.');
    return among;
  }
  if (!mine && MINE.test(plain(item)) && !among.some(({ name }) => plain(name) === plain(item)))
    return itemsOf(run, { section, mine: true }, actor);
  const said = plain(item).replace(/^(?:all (?:of )?)?the /, '');
  const whole = sections.find((name) => [plain(item), said].includes(plain(name)));
  if (whole === undefined) return [theOne('item', item, among, itemNames)];
  const found = candidates(item, among, itemNames);
  if (found.length === 0) {
    const all = among.filter((each) => each.section === whole);
    return all.length > 0 ? all : [theOne('item', item, among, itemNames)];
  }
  if (found.length === 1 && [plain(item), said].includes(plain((found[0] as Item).name))) return found;
  throw new Error(
    `${JSON.stringify(item)} is ambiguous. Give it as "section" for all of that section, or say which item: ${quoted(found.map(labelOf))}.`,
  );
}

function personOf({ crew }: Run, text: string, actor: Actor): Member {
  if (/^(?:me|myself)$/.test(plain(text))) return self(actor);
  if (candidates(text, crew, memberNames).length > 0) return theOne('crew member', text, crew, memberNames);
  throw new Error(
    `Only crew can be assigned, and ${JSON.stringify(text)} has not joined. The crew is: ${quoted(crew.map(({ name }) => name)) || 'nobody yet'}.`,
  );
}

function self({ member }: Actor): Member {
  if (member) return member;
  throw new Error('It is not known who you are. Join with checklist_join, or give your name in the crew as "as".');
}

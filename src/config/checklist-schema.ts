import * as z from 'zod/mini';
import { optional, pattern, required, setting, text, word, words } from './fields.js';
import { jsonMap } from './routing-schema.js';

const verify = z.object({
  tool: required(word, 'The full name of the tool to call.'),
  arguments: setting(jsonMap, {}, 'Its arguments. In a string, `{{name}}` is that detail of the run.'),
  expect: setting(
    z.object({
      contains: optional(text, 'Its text holds this. `{{name}}` is a detail here too.'),
      matches: optional(pattern, 'Its text matches this regular expression, in any case.'),
      schema: optional(jsonMap, 'Its structured content, or else its text as JSON, fits this JSON Schema.'),
    }),
    {},
    'What the result must be, beside being no error.',
  ),
});

const item = z.object({
  name: required(word, 'What is to be checked.'),
  aliases: setting(words, [], 'Other names for it.'),
  after: setting(words, [], 'Items that must be checked first. `Section/Item` tells two of one name apart.'),
  verify: optional(verify, 'The item is checked only by this call.'),
});

export type ItemConfig = z.output<typeof item>;
export type Verify = z.output<typeof verify>;

const items = z.array(
  z.pipe(
    z.union([word, z.pipe(z.number(), z.transform(String)), item], {
      error: "Expected an item's name, or keys with values.",
    }),
    z.transform((value): ItemConfig => (typeof value === 'string' ? { name: value, aliases: [], after: [] } : value)),
  ),
);

export const checklistSchema = z.pipe(
  z.object({
    title: optional(word, "Default: the template's name."),
    details: setting(words, [], 'What to note of each run, such as a version.'),
    items: setting(items, [], 'Items that are in no section.'),
    sections: setting(z.record(z.string(), items), {}, 'The items of each section.'),
  }),
  z.transform(({ items: loose, sections, ...rest }) => ({
    ...rest,
    items: [['', loose] as const, ...Object.entries(sections)].flatMap(([section, list]) =>
      list.map((each) => ({ ...each, section })),
    ),
  })),
);

export type Template = z.output<typeof checklistSchema>;

interface Named {
  name: string;
  section: string;
}

export function labelOf({ section, name }: Named): string {
  return section === '' ? name : `${section}/${name}`;
}

const indexes = new WeakMap<readonly Named[], Map<string, Named[]>[]>();

/** The items that a reference in the configuration means. It is good if there is exactly one. */
export function itemsCalled<Item extends Named>(items: readonly Item[], reference: string): Item[] {
  const [byLabel, byName] = indexes.get(items) ?? index(items);
  const key = keyOf(reference);
  return (byLabel?.get(key) ?? byName?.get(key) ?? []) as Item[];
}

/** Two names are one if they have the same key. */
export function keyOf(name: string): string {
  return name.normalize().toLowerCase();
}

function index(items: readonly Named[]): Map<string, Named[]>[] {
  const made = [labelOf, ({ name }: Named) => name].map((nameOf) => {
    const found = new Map<string, Named[]>();
    for (const each of items) if (!found.get(keyOf(nameOf(each)))?.push(each)) found.set(keyOf(nameOf(each)), [each]);
    return found;
  });
  indexes.set(items, made);
  return made;
}

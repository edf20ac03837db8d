import * as z from 'zod/mini';
import { optional, pattern, required, setting, text, word, words } from './fields.js';
import { jsonMap } from './routing-schema.js';

const verify = z.object({
  tool: required(word, 'The full name of the tool to call.'),
  arguments: setting(
    jsonMap,
    {},
    "The tool's arguments. In a string, `{{name}}` stands for the run's detail of that name.",
  ),
  expect: setting(
    z.object({
      contains: optional(
        text,
        "Text that the result must contain. `{{name}}` stands for the run's detail of that name.",
      ),
      matches: optional(pattern, "A regular expression that the result's text must match, ignoring case."),
      schema: optional(
        jsonMap,
        'A JSON Schema that the result must fit. It is applied to the structured content, or else to the text parsed as JSON.',
      ),
    }),
    {},
    'What the result must contain for the item to pass. A result that is an error never passes.',
  ),
});

const item = z.object({
  name: required(word, "The item's name."),
  aliases: setting(words, [], 'Other names by which callers can refer to the item.'),
  after: setting(
    words,
    [],
    'The items that must be checked before this one. Write `Section/Item` if two items have the same name.',
  ),
  verify: optional(verify, 'A tool call that verifies the item. With it, nobody can check the item by hand.'),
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
    title: optional(word, "The title of each run. Default: the template's name."),
    details: setting(words, [], 'The names of the details that each run records, such as `version`.'),
    items: setting(items, [], 'The items that are in no section. Each is a name, or has keys.'),
    sections: setting(z.record(z.string(), items), {}, "The items of each section, by the section's name."),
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

import { asObject, type RawObject } from '../../protocol/raw-object.js';

type Test = (value: unknown) => boolean;
type Rules = Record<string, Test>;

const TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)$/;

const isString: Test = (value) => typeof value === 'string';
const isBoolean: Test = (value) => typeof value === 'boolean';
const isOneOf = (choices: unknown[]) => (value: unknown) => choices.includes(value);
const isListOf = (test: Test) => (value: unknown) => Array.isArray(value) && value.every(test);

const ENTRY: Rules = { size: (value) => typeof value === 'number' };
const OBJECTS = Object.entries<Rules>({
  annotations: {
    title: isString,
    readOnlyHint: isBoolean,
    destructiveHint: isBoolean,
    idempotentHint: isBoolean,
    openWorldHint: isBoolean,
    audience: isListOf(isOneOf(['user', 'assistant'])),
    priority: (value) => typeof value === 'number' && value >= 0 && value <= 1,
    lastModified: (value) => typeof value === 'string' && TIME.test(value) && !Number.isNaN(Date.parse(value)),
  },
  execution: { taskSupport: isOneOf(['forbidden', 'optional', 'required']) },
});
/** Each with the member that an item cannot do without. */
const LISTS: [member: string, needed: string, Rules][] = [
  ['icons', 'src', { mimeType: isString, sizes: isListOf(isString), theme: isOneOf(['light', 'dark']) }],
  ['arguments', 'name', { title: isString, description: isString, required: isBoolean }],
];

/**
 * A list entry without the details that the specification does not allow. For any one of them a
 * client rejects the whole list, with every other server's entries, and each has a safe default.
 */
export function pruneDetails(written: RawObject): RawObject {
  let entry = prune(written, ENTRY);
  for (const [member, rules] of OBJECTS) {
    const object = entry.object(member);
    const pruned = object && prune(object, rules);
    if (pruned !== object) entry = entry.with({ [member]: pruned });
  }
  for (const [member, needed, rules] of LISTS) {
    const items = entry.items(member)?.flatMap((text) => {
      const item = asObject(text);
      return item?.string(needed) === undefined ? [] : prune(item, rules).toString();
    });
    if (items) entry = entry.withRaw(member, `[${items.join(',')}]`);
  }
  return entry;
}

function prune(object: RawObject, rules: Rules): RawObject {
  let pruned = object;
  for (const [key, test] of Object.entries(rules))
    if (object.has(key) && !test(object.get(key))) pruned = pruned.with({ [key]: undefined });
  return pruned;
}

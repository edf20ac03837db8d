import { shortened, toolNameRules } from './assign-names.js';
import type { Tool } from './catalog.js';
import { fullName, type Source } from './source.js';

export interface Target {
  source: Source;
  item: Tool;
}

const { clean } = toolNameRules(0);
const HASHED = /_[0-9a-f]{6}$/;

/** Whether a tool of this name could be the source's. */
export function mayOwn({ prefix }: Source, name: string): boolean {
  if (prefix === '' || name.startsWith(`${prefix}__`) || name.startsWith(`${clean(prefix)}__`)) return true;
  // A shortened name ends in a hash, and may have lost the end of its prefix.
  return HASHED.test(name) && clean(prefix).startsWith(name.split('__', 1)[0] ?? '');
}

/** The sources in which a name in the configuration is looked for. A wrapper of `call_tool` would be a way to every tool. */
export function possibleOwners(sources: readonly Source[], reference: string): Source[] {
  return sources.filter((source) => !source.role && mayOwn(source, reference));
}

/** The tools that the configuration means by a name: the full one, or the one in a list. */
export function toolsCalled(sources: readonly Source[], reference: string, maxNameLength: number): Target[] {
  const rules = toolNameRules(maxNameLength);
  const all = possibleOwners(sources, reference).flatMap((source) =>
    (source.catalog?.tools ?? []).map((item) => ({ source, item, wanted: fullName(source.prefix, item.key) })),
  );
  const exact = all.filter(({ wanted }) => wanted === reference);
  if (exact.length > 0) return exact;
  const hashed = HASHED.test(reference);
  return all.filter(
    ({ source, item, wanted }) =>
      clean(wanted) === reference ||
      (hashed && shortened({ server: source.name, wanted, original: item.key }, 0, rules) === reference),
  );
}

import { cleanToolName, HASHED, mayOwn } from '../text/tool-names.js';
import { shortened, toolNameRules } from './assign-names.js';
import type { Tool } from './catalog.js';
import { fullName, type Source } from './source.js';

export interface Target {
  source: Source;
  item: Tool;
}

/** The sources in which a name in the configuration is looked for. A wrapper of `call_tool` would be a way to every tool. */
export function possibleOwners(sources: readonly Source[], reference: string): Source[] {
  return sources.filter((source) => !source.role && mayOwn(source.prefix, reference));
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
      cleanToolName(wanted) === reference ||
      (hashed && shortened({ server: source.name, wanted, original: item.key }, 0, rules) === reference),
  );
}

/** Why `toolsCalled` found nothing, as the end of a sentence that has named the tool. */
export function whyMissing(sources: readonly Source[], reference: string): string {
  const isWithheld = possibleOwners(sources, reference).some(({ prefix, catalog }) =>
    catalog?.withheld.some(({ list, name }) => {
      const wanted = fullName(prefix, name);
      return list === 'tools' && (wanted === reference || cleanToolName(wanted) === reference);
    }),
  );
  return isWithheld ? 'which is withheld' : 'which no server offers';
}

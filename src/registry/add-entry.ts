import { asLiteral, type ConfigDraft } from '../config/edit/config-draft.js';
import { kindOf, PLACEHOLDER, type Run } from '../config/entries/entry-schema.js';
import { didYouMean } from '../config/nearest.js';
import { UsageError } from '../config/problems.js';
import { hasReference } from '../config/references.js';
import type { RegistryEntry } from './registry-entry.js';
import { withoutQualifier } from './unique-names.js';

export type Values = Readonly<Record<string, string>>;

/** A download or a build comes before the first start. */
const FIRST_START: Partial<Record<ReturnType<typeof kindOf>, string>> = { git: '10m', go: '5m', image: '5m' };

/** The entry's own name, or for one such as `io.github.ada/weather-mcp` the part that says what it is. */
export function usualName(entry: RegistryEntry): string {
  const name = withoutQualifier(entry.name);
  const [space = '', own] = name.split('/');
  const plain = own?.replace(/^(?:mcp(?:[-_]|$))?(?:server(?:[-_]|$))?|(?:[-_]mcp)?(?:[-_]server)?$/gi, '') ?? name;
  return (plain || space.replace(/.*\./, '')).replace(/[^\w-]+/g, '-');
}

/** Throws unless it can be run, and takes these parameters. Gives those that are still needed. */
export function missingParameters(entry: RegistryEntry, values: Values): string[] {
  const names = Object.keys(entry.parameters);
  if (!entry.run) throw new Error(`"${entry.name}" cannot be added. ${entry.fault ?? ''}`);
  for (const name of Object.keys(values).filter((each) => !names.includes(each)))
    throw new UsageError(
      `"${entry.name}" has no parameter "${name}".${didYouMean(name, names) || ` It has: ${names.join(', ') || 'none'}.`}`,
    );
  return Object.entries(entry.parameters).flatMap(([name, each]) =>
    each.required && !(values[name] || each.default) ? name : [],
  );
}

/**
 * Puts it in the draft. What a remote source said is copied, so that the source cannot change
 * what runs. Only the owner's own values may hold references such as `${secret:NAME}`.
 */
export function addEntry(
  draft: ConfigDraft,
  entry: RegistryEntry,
  name: string,
  values: Values,
  byOwner: boolean,
): void {
  const missing = missingParameters(entry, values);
  if (missing.length > 0)
    throw new UsageError(
      `"${entry.name}" needs ${missing.map((each) => `"${each}" (${String(entry.parameters[each]?.description.replace(/\.$/, ''))})`).join(' and ')}.`,
    );
  const run = entry.run as Run;
  const params = Object.entries(values)
    .filter(([, value]) => value !== '')
    .map(([key, value]) => {
      // What comes out of the secret store is not expanded.
      if (byOwner && hasReference(value)) return [key, value];
      return [
        key,
        entry.parameters[key]?.secret ? draft.keepSecret(`${name}.${key}`, value) : byOwner ? value : asLiteral(value),
      ];
    });
  draft.addServer(name, {
    from: entry.source === 'bundled' ? entry.name : copyOf(entry, values),
    params: params.length > 0 ? (Object.fromEntries(params) as Values) : undefined,
    startupTimeout: FIRST_START[kindOf(run)],
  });
}

/** How it runs, with a default written in wherever no value is given. */
export function copyOf({ run = {}, parameters }: RegistryEntry, values: Values): Run {
  const text = JSON.stringify(run).replace(PLACEHOLDER, (whole, key: string) => {
    const fallback = values[key] ? undefined : parameters[key]?.default;
    // A default is only text: it must not bring in another parameter.
    return fallback === undefined ? whole : JSON.stringify(fallback.replace(PLACEHOLDER, '{$1}')).slice(1, -1);
  });
  return JSON.parse(text) as Run;
}

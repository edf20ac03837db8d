import { kindOf } from '../config/entries/entry-schema.js';
import { fillRun } from '../config/entries/fill-run.js';
import { expandHome } from '../config/locations.js';
import { printable } from '../log/printable.js';
import { shellQuote } from '../protocol/shell-quote.js';
import { copyOf, type Values } from './add-entry.js';
import type { RegistryEntry } from './registry-entry.js';

/** All that would run, as a person reads it. Secrets are named and not shown. */
export function commandOf(entry: RegistryEntry, values: Values, stateFolder: string): string {
  const shown = Object.entries(entry.parameters).flatMap(([name, { secret, required, default: fallback }]) => {
    const given = values[name] && (secret ? `<${name}>` : expandHome(values[name]));
    const value = given || (fallback ?? (required ? `<${name}>` : undefined));
    return value === undefined ? [] : [[name, value] as const];
  });
  const { command, url, image, args, env, headers, volumes, user, checkout } = fillRun(
    entry.source === 'bundled' ? (entry.run ?? {}) : copyOf(entry, values),
    Object.fromEntries(shown),
    stateFolder,
  );
  if (url !== undefined)
    return [url, ...Object.entries(headers).map(([name, value]) => `${name}: ${value}`)].map(printable).join('\n');
  const variables = Object.entries(env)
    .map(([name, value]) => `${shellQuote([name])}=${shellQuote([value])} `)
    .join('');
  const network = entry.run?.network;
  const container = [
    'docker',
    'run',
    '--rm',
    '-i',
    ...volumes.flatMap((each) => ['-v', each]),
    ...(network ? ['--network', network] : []),
    ...(user ? ['--user', user] : []),
  ];
  const building = checkout ? [['git', 'fetch', checkout.git, checkout.commit], ...checkout.build] : [];
  return [
    ...building.map(shellQuote),
    variables + shellQuote([...(image ? [...container, image] : [command ?? '']), ...args]),
  ]
    .map(printable)
    .join('\n');
}

/** A registry entry as lists show it. */
export function summaryOf(entry: RegistryEntry, stateFolder: string) {
  const { name, title, description, tags, homepage, source, tried, run, fault, caveats, parameters } = entry;
  return {
    name,
    title,
    description,
    tags,
    homepage,
    source,
    tried,
    kind: run && kindOf(run),
    version: run?.version,
    command: run && commandOf(entry, {}, stateFolder),
    parameters,
    fault,
    caveats,
  };
}

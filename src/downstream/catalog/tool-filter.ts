import type { ServerConfig } from '../../config/read-server.js';
import type { Catalog } from '../../gateway/catalog.js';
import { allowMatcher, denyMatcher, type Spellings } from '../../gateway/tool-spellings.js';

/** Gives the spellings of each of a server's tools. */
export type Spell = (server: Pick<ServerConfig, 'name' | 'prefix'>, tools: readonly string[]) => Spellings[];

type Matcher = (tool: Spellings) => boolean;

const exactly =
  (names: readonly string[]): Matcher =>
  ({ written, listed, shortened = listed }) =>
    [...written, listed, shortened].some((name) => names.includes(name));

/** The keys of a server's entry that choose its tools, and how the names in each are read. */
export const TOOL_FILTERS = [
  { key: 'include', lets: true, matcher: allowMatcher },
  // Gemini CLI lets a name be followed by its arguments in brackets.
  {
    key: 'includeTools',
    lets: true,
    matcher: (names: readonly string[]) => exactly(names.map((name) => name.replace(/\(.*/s, ''))),
  },
  { key: 'exclude', lets: false, matcher: denyMatcher },
  { key: 'excludeTools', lets: false, matcher: exactly },
  { key: 'disabledTools', lets: false, matcher: exactly },
] as const;

/** With those that are withheld. */
export function toolNamesIn({ tools, withheld }: Catalog): string[] {
  return [
    ...new Set([
      ...tools.map(({ key }) => key),
      ...withheld.flatMap(({ list, name }) => (list === 'tools' ? name : [])),
    ]),
  ];
}

/** The catalog without the tools that the server's entry leaves out. No route ever sees those. */
export function filterTools(catalog: Catalog, config: ServerConfig, spell: Spell): Catalog {
  const filters = TOOL_FILTERS.flatMap(({ key, lets, matcher }) => {
    const names = config[key];
    return names && (lets || names.length > 0) ? { lets, matches: matcher(names) } : [];
  });
  if (filters.length === 0) return catalog;
  const names = toolNamesIn(catalog);
  const passes = spell(config, names).map((tool) => filters.every(({ lets, matches }) => matches(tool) === lets));
  const allowed = new Set(names.filter((_, index) => passes[index]));
  const allows = (name: string) => allowed.has(name);

  const tools = catalog.tools.filter(({ key }) => allows(key));
  const withheld = catalog.withheld.filter(({ list, name }) => list !== 'tools' || allows(name));
  if (tools.length === catalog.tools.length) return { ...catalog, withheld };
  return {
    ...catalog,
    tools,
    withheld,
    hints: { ...catalog.hints, tools: { ...catalog.hints.tools, cacheScope: 'private' } },
  };
}

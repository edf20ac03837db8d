import type { Config } from '../config/load-config.js';
import { didYouMean } from '../config/nearest.js';
import { chainsOf } from '../config/routing-schema.js';
import { TOOL_FILTERS } from '../downstream/catalog/tool-filter.js';
import { cleanToolName, mayOwn } from '../text/tool-names.js';
import { allowMatcher, denyMatcher, type Spellings } from './tool-spellings.js';

/** What is known of the things that restrictions name. */
export interface KnownNames {
  /** By server: its tools before its own filters, and its prompts. One that has not listed them yet is absent. */
  servers: Map<string, { tools: Spellings[]; prompts: Spellings[] }>;
  /** Our own tools and the wrappers, if known. */
  own?: string[];
  /** The names of keys, if known. */
  keys?: string[] | undefined;
}

export interface Unmatched {
  /** Where it stands in the configuration. */
  key: string;
  message: string;
}

type MakeMatcher = (names: readonly string[]) => (tool: Spellings) => boolean;

const NO_EFFECT = 'so it restricts nothing';
const NOTHING_LET_IN = 'so it lets nothing in';
const WITHOUT_A_KEY = /^(?:\*|owner|local|(?:jwt|ssh|oauth|console):.*)$/s;

/** The names in filters, rates, groups and wrappers that match nothing. A name is reported only if that is certain. */
export function unmatchedNames(config: Config, known: KnownNames): Unmatched[] {
  if (config.servers.length === 0) return [];
  return [...inFilters(config, known), ...inFullNames(config, known), ...inOtherNames(config, known)];
}

function inFilters({ servers }: Config, known: KnownNames): Unmatched[] {
  return servers.flatMap((server) => {
    const tools = known.servers.get(server.name)?.tools;
    if (!tools || !('launch' in server)) return [];
    return TOOL_FILTERS.flatMap(({ key, lets, matcher }) =>
      (server[key] ?? [])
        .filter((name) => !tools.some(matcher([name])))
        .map((name) => ({
          key: `mcpServers.${server.name}.${key}`,
          message: noTool(name, tools, lets ? NOTHING_LET_IN : NO_EFFECT),
        })),
    );
  });
}

function inFullNames({ servers, groups, rateLimits, wrappers }: Config, known: KnownNames): Unmatched[] {
  const own = (known.own ?? Object.keys(wrappers)).map((name) => ({ written: [name], listed: name }));
  // Outside a server's own entry, a tool's name has its prefix.
  const all = [...known.servers.values()]
    .flatMap(({ tools, prompts }) => [...tools, ...prompts])
    .map((each) => ({ ...each, written: each.written.slice(0, 1) }))
    .concat(own);
  const unknown = servers.filter(({ name }) => !known.servers.has(name));
  const mayYetMatch = (glob: string) =>
    (!known.own && !glob.includes('__')) || unknown.some(({ prefix }) => mayMatchUnder(prefix, glob));
  const check = (key: string, names: readonly string[], matcher: MakeMatcher, outcome: string) =>
    names
      .filter((name) => !all.some(matcher([name])) && !mayYetMatch(name))
      .map((name) => ({ key, message: noTool(name, all, outcome) }));

  return [
    ...check('rateLimits.tools', Object.keys(rateLimits.tools), denyMatcher, NO_EFFECT),
    ...Object.entries(groups).flatMap(([name, { include = [], exclude }]) => [
      ...check(`groups.${name}.include`, include, allowMatcher, NOTHING_LET_IN),
      ...check(`groups.${name}.exclude`, exclude, denyMatcher, NO_EFFECT),
    ]),
    ...Object.entries(wrappers).flatMap(([name, wrapper]) =>
      check(`wrappers.${name}`, chainsOf(wrapper).flat(), asReference, 'so the tool that you meant is not protected'),
    ),
  ];
}

function inOtherNames({ servers, groups, rateLimits, auth }: Config, { keys }: KnownNames): Unmatched[] {
  const check = (key: string, names: readonly string[], kind: string, existing: string[], outcome: string) =>
    names
      .filter((name) => !existing.includes(name))
      .map((name) => ({ key, message: `"${name}" matches no ${kind}, ${outcome}.${didYouMean(name, existing)}` }));
  const rated = Object.keys(rateLimits.servers).filter((name) => name !== '*');
  const callers = Object.keys(rateLimits.callers).filter((name) => !WITHOUT_A_KEY.test(name));
  const serverNames = servers.map(({ name }) => name);
  return [
    ...check('rateLimits.servers', rated, 'server', serverNames, NO_EFFECT),
    ...(keys ? check('rateLimits.callers', callers, 'key', keys, NO_EFFECT) : []),
    ...check('auth.jwt.groups', auth.jwt?.groups ?? [], 'group', Object.keys(groups), NOTHING_LET_IN),
  ];
}

/** A wrapper names one tool, and takes no glob. */
const asReference: MakeMatcher =
  (names) =>
  ({ written: [full = ''], shortened = full }) =>
    [full, cleanToolName(full), shortened].some((name) => names.includes(name));

/** Whether a server with this prefix could have a tool that the glob matches. */
function mayMatchUnder(prefix: string, glob: string): boolean {
  const head = glob.replace(/[*?{].*/s, '');
  const starts = [`${prefix}__`, `${cleanToolName(prefix)}__`];
  return mayOwn(prefix, glob) || (head !== glob && starts.some((start) => start.startsWith(head)));
}

function noTool(name: string, tools: readonly Spellings[], outcome: string): string {
  const names = tools.flatMap(({ written, listed }) => [listed, ...written]);
  return `"${name}" matches no tool, ${outcome}.${didYouMean(name, names)}`;
}

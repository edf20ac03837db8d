import type { GroupConfig } from '../config/routing-schema.js';
import type { Grant } from './call.js';
import { Group, type ListedAs } from './group.js';
import type { Source } from './source.js';

/** A part of the tools: a group, or several taken together. */
export type Selection = Pick<Group, 'matches' | 'takes' | 'takesWhole' | 'touches'>;

const texts = new WeakMap<Grant, string>();

/** The same for grants that are equal. It is wanted several times in each call. */
export function textOfGrant(grant: Grant | undefined): string {
  if (!grant) return '';
  let text = texts.get(grant);
  if (text === undefined) texts.set(grant, (text = JSON.stringify(grant)));
  return text;
}

/** What both an endpoint's group and a caller's grant allow. A group that has left the configuration allows nothing. */
export function selectionOf(
  endpoint: GroupConfig | undefined,
  grant: Grant | undefined,
  groups: Record<string, GroupConfig>,
  listedAs: ListedAs,
): Selection | undefined {
  if (!grant) return endpoint && new Group(endpoint, listedAs);
  const named = grant.groups.flatMap((name) => (Object.hasOwn(groups, name) ? (groups[name] ?? []) : []));
  const granted = combine('some', [ownPartOf(grant, listedAs), ...named.map((each) => new Group(each, listedAs))]);
  return endpoint ? combine('every', [new Group(endpoint, listedAs), granted]) : granted;
}

/** What a grant allows apart from its groups. */
function ownPartOf({ tools, models }: Grant, listedAs: ListedAs): Selection {
  const byName = new Group({ include: tools, exclude: [] }, listedAs);
  return {
    matches: (name) => byName.matches(name),
    takes: (source, name) => (source.access === 'models' ? models : byName.takes(source, name)),
    takesWhole: (source) => byName.takesWhole(source),
    touches: (source) => (source.access === 'models' ? models : byName.touches(source)),
  };
}

/** The same, or everything, less these servers. */
export function withoutServers(selection: Selection | undefined, servers: readonly string[]): Selection {
  const isLeftIn = ({ name }: Source) => !servers.includes(name);
  const others: Selection = { matches: () => true, takes: isLeftIn, takesWhole: isLeftIn, touches: isLeftIn };
  return selection ? combine('every', [selection, others]) : others;
}

function combine(how: 'some' | 'every', parts: Selection[]): Selection {
  return {
    matches: (name) => parts[how]((part) => part.matches(name)),
    takes: (source, name) => parts[how]((part) => part.takes(source, name)),
    takesWhole: (source) => parts[how]((part) => part.takesWhole(source)),
    touches: (source) => parts[how]((part) => part.touches(source)),
  };
}

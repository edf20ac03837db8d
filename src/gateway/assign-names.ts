import { createHash } from 'node:crypto';
import { cleanToolName } from '../text/tool-names.js';
import type { ListedName } from './listed-names.js';

export type NameRequest = Omit<ListedName, 'kind' | 'name'>;

export interface NameRules {
  maxLength: number;
  /** Replaces the characters that a name may not have. */
  clean: (name: string) => string;
}

const HASH_LENGTH = 6;

export function toolNameRules(maxLength: number): NameRules {
  return { maxLength, clean: cleanToolName };
}

export const PROMPT_NAME_RULES: NameRules = { maxLength: Infinity, clean: (name) => name };

/**
 * Gives each request a valid name of its own, in the order of `requests` but whatever that order is.
 * A name in `listed` (oldest first) stays with what it named, even while that is not on offer,
 * since a user may have allowed it by name.
 */
export function assignNames(
  requests: readonly NameRequest[],
  listed: readonly ListedName[],
  rules: NameRules,
): string[] {
  const taken = new Set<string>();
  const kept = new Map<string, string>();
  for (const entry of listed) {
    const { name } = entry;
    const key = identity(entry);
    if (taken.has(name) || kept.has(key) || name.length > rules.maxLength) continue;
    taken.add(name);
    kept.set(key, name);
  }

  const names = requests.map((request) => kept.get(identity(request)) ?? '');
  const newcomers = requests
    .flatMap((request, index) => (names[index] ? [] : [{ request, index, clean: rules.clean(request.wanted) }]))
    .sort(
      (a, b) =>
        Number(a.clean !== a.request.wanted) - Number(b.clean !== b.request.wanted) ||
        compare(a.request.server, b.request.server) ||
        compare(a.request.original, b.request.original),
    );
  const give = (index: number, name: string) => {
    if (name === '' || name.length > rules.maxLength || taken.has(name)) return;
    taken.add(name);
    names[index] = name;
  };
  for (const { index, clean } of newcomers) give(index, clean);
  for (const { index, request } of newcomers) {
    for (let attempt = 0; !names[index]; attempt++) give(index, shortened(request, attempt, rules));
  }
  return names;
}

export function identity({ server, wanted, original }: NameRequest): string {
  return `${server.length}:${server}${wanted.length}:${wanted}${original}`;
}

export function shortHash(...parts: (string | number)[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, HASH_LENGTH);
}

/** The prefix gives way first, down to a third of the room: the tool's own name tells a model more. */
export function shortened({ server, wanted, original }: NameRequest, attempt: number, rules: NameRules): string {
  const room = rules.maxLength - HASH_LENGTH - 1;
  const name = rules.clean(original);
  const prefix = rules.clean(wanted.slice(0, Math.max(0, wanted.length - original.length - 2)));
  const head = prefix && `${prefix.slice(0, Math.max(room / 3, room - name.length - 2))}__`;
  return `${(head + name).slice(0, room)}_${shortHash(server, original, attempt)}`;
}

function compare(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

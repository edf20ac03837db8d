import { termsOf } from '../text/terms.js';
import type { RegistryEntry } from './registry-entry.js';
import { withoutQualifier } from './unique-names.js';

/** Those that match, best first. With no query, all of them. */
export function rankEntries(entries: RegistryEntry[], query: string): RegistryEntry[] {
  const wanted = query.trim();
  if (wanted === '') return entries;
  const terms = termsOf(wanted);
  return entries
    .map((entry) => ({ entry, score: scoreOf(entry, wanted, terms) }))
    .filter(({ score }) => score > 0)
    .sort((a, b) => b.score - a.score)
    .map(({ entry }) => entry);
}

function scoreOf(
  { name, title, tags, description, source, run }: RegistryEntry,
  query: string,
  terms: string[],
): number {
  const plain = withoutQualifier(name);
  // The namespace, such as io.github.someone, says nothing of the server.
  const own = plain.replace(/.*\//, '');
  const weighted = [
    { weight: 12, terms: termsOf(`${own} ${title === plain ? '' : title}`) },
    { weight: 11, terms: termsOf(tags.join(' ')) },
    { weight: 10, terms: termsOf(description) },
  ];
  let score = own === query || name === query ? 5 : 0;
  for (const term of terms) {
    const matches = (each: string) => each === term || (term.length > 2 && each.startsWith(term));
    score += weighted.find((field) => field.terms.some(matches))?.weight ?? 0;
  }
  return score && score + (source === 'official' ? 0 : 8) + (run ? 1 : 0);
}

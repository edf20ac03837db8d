import { distance } from 'fastest-levenshtein';

/** The candidates that `word` could be a slip for, nearest first. */
export function nearest(word: string, candidates: Iterable<string>): string[] {
  if (word.length > 200) return [];
  const plain = fold(word);
  const allowed = plain.length <= 4 ? 1 : plain.length <= 12 ? 2 : 3;
  return [...candidates]
    .map((candidate) => ({ candidate, slips: slipsBetween(plain, fold(candidate)) }))
    .filter(({ slips }) => slips <= allowed)
    .sort((a, b) => a.slips - b.slips)
    .map(({ candidate }) => candidate);
}

export function didYouMean(word: string, candidates: Iterable<string>): string {
  const [best] = nearest(word, candidates);
  return best === undefined ? '' : ` Did you mean "${best}"?`;
}

function fold(word: string): string {
  return word.toLowerCase().replace(/[-_\s]/g, '');
}

/** Two swapped letters are one slip of the hand, though they are two edits. */
function slipsBetween(a: string, b: string): number {
  const edits = distance(a, b);
  return edits === 2 && a.split('').sort().join('') === b.split('').sort().join('') ? 1 : edits;
}

import { stemmer } from 'stemmer';
import { wordsOf } from './words.js';

const STOP_WORDS = new Set(
  'a an and are as at be by can for from has have i if in into is it its like me my of on or that the their this to was which will with you your'.split(
    ' ',
  ),
);

/** V8 keeps a longer piece as a view of its whole text, which remembering the piece would keep alive. */
const LONGEST_REMEMBERED = 12;
const MOST_REMEMBERED = 30_000;
const remembered = new Map<string, readonly string[]>();

/** The words that carry a text's meaning, as stems. `getHTTPStatus` is three words. */
export function termsOf(text: string): string[] {
  const terms: string[] = [];
  for (const piece of text.split(/[ \n_,/-]+/)) for (const term of termsOfPiece(piece)) terms.push(term);
  return terms;
}

export function stemOf(word: string): string {
  return /^[a-z]{3,30}$/.test(word) ? stemmer(word) : word;
}

function termsOfPiece(piece: string): readonly string[] {
  const known = remembered.get(piece);
  if (known) return known;
  const terms = wordsOf(piece.replace(/(?<=\p{Ll})(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll}{2})/gu, ' '))
    .filter((word) => !STOP_WORDS.has(word))
    .map(stemOf);
  if (remembered.size >= MOST_REMEMBERED) remembered.clear();
  if (piece.length <= LONGEST_REMEMBERED) remembered.set(piece, terms);
  return terms;
}

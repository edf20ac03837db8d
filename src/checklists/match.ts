import { distance } from 'fastest-levenshtein';
import { stemOf } from '../text/terms.js';
import { fold, UNSPACED, wordsOf } from '../text/words.js';
import { quoted } from './run.js';

export interface Names {
  /** What it is called in a message. */
  label: string;
  names: string[];
  /** Words that may stand beside its name, such as its section's. */
  context?: string;
}

const FILLERS = new Set(['the', 'my', 'our', 'of', 'and']);
const IS_UNSPACED = new RegExp(`[${UNSPACED}]`, 'u');

/** No case, no accents, one kind of space. */
export const plain = (text: string): string =>
  fold(text)
    .normalize('NFD')
    .replace(/[\u0300-\u036f]/g, '')
    .normalize('NFC')
    .replace(/\s+/g, ' ')
    .trim();

const wordsIn = (text: string) => wordsOf(plain(text)).filter((word) => !FILLERS.has(word));
const hasDigit = (word: string) => /\d/.test(word);

/** Ways for a spoken word to be a written one, from the surest down. A number is never guessed at. */
const LIKENESSES: ((said: string, word: string) => boolean)[] = [
  (said, word) => said === word || stemOf(said) === stemOf(word),
  (said, word) =>
    IS_UNSPACED.test(said) ? word.includes(said) : said.length >= 3 && !hasDigit(said) && word.startsWith(said),
  (said, word) => said.length >= 6 && !hasDigit(said + word) && distance(said, word) <= 1,
];

/** Those that the text matches in the surest way in which it matches any. */
export function candidates<T>(text: string, things: readonly T[], namesOf: (thing: T) => Names): T[] {
  const [whole, said] = [plain(text), wordsIn(text)];
  const tests = [
    ({ label }: Names) => label === text,
    ({ label, names }: Names) => [label, ...names].some((name) => plain(name) === whole),
    ...LIKENESSES.flatMap((_, rank) =>
      [false, true].map((withContext) => ({ names, context = '' }: Names) => {
        const alike = (one: string, words: string[]) =>
          words.some((word) => LIKENESSES.slice(0, rank + 1).some((like) => like(one, word)));
        const around = withContext ? wordsIn(context) : [];
        return names
          .map(wordsIn)
          .some((own) => said.some((one) => alike(one, own)) && said.every((one) => alike(one, [...own, ...around])));
      }),
    ),
  ];
  for (const test of tests) {
    const found = things.filter((thing) => test(namesOf(thing)));
    if (found.length > 0) return found;
  }
  return [];
}

/** The one thing that the text means. Otherwise it throws, with the candidates. */
export function theOne<T>(what: string, text: string, things: readonly T[], namesOf: (thing: T) => Names): T {
  const found = candidates(text, things, namesOf);
  if (found.length === 1) return found[0] as T;
  const labels = (found.length > 0 ? found : things).map((thing) => namesOf(thing).label);
  if (found.length > 0) throw new Error(`${JSON.stringify(text)} is ambiguous. Say which ${what}: ${quoted(labels)}.`);
  throw new Error(
    `No ${what} matches ${JSON.stringify(text)}. ${labels.length > 0 ? `There are: ${quoted(labels)}.` : 'There are none yet.'}`,
  );
}

import { distance } from 'fastest-levenshtein';
import { fold, UNSPACED, wordsOf } from '../text/words.js';
import { quoted } from './run.js';

export interface Names {
  /** What it is called in a message. */
  label: string;
  names: string[];
  /** Words that may stand beside its name, such as its section's. */
  context?: string;
  /** A person's name may be cut short, but Marion is not Marian, nor Williams William. */
  isPerson?: boolean;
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

/** `1.2` is neither `2.1` nor part of `1.2.3`, and `C++` is not `C#`. */
const WHOLE = /(?<![\p{L}\p{N}])(\p{sc=Latin}*\d+(?:[.:-]\d+)+|\p{sc=Latin}+[+#]+(?![\p{L}\p{N}])|[+-]\d+)/u;

const wordsIn = (text: string) =>
  text
    .split(WHOLE)
    .flatMap((part, index) => (index % 2 === 1 ? part : wordsOf(part)))
    .filter((word) => !FILLERS.has(word));
const isWord = (word: string) => /^[\p{L}\p{M}]+$/u.test(word);
const consonants = (word: string) => word.replace(/(.)\1/g, '$1').replace(/(?<=.)[aeiouy]/g, '');

/** Endings alone: a stemmer would also make one word of "general" and "generator". */
function rootsOf(word: string): string[] {
  const bare = word.replace(/(?:ed|ing)$/, '');
  const roots = [word.replace(/(?<!s)s$/, ''), word.replace(/(?<=[sxzho])es$/, ''), word.replace(/ies$/, 'y')];
  return [word, ...roots, ...(bare === word ? [] : [bare, `${bare}e`])].filter((root) => root.length >= 3);
}

function shareRoot(a: string, b: string): boolean {
  return a[0] === b[0] && a[1] === b[1] && isWord(a + b) && rootsOf(a).some((root) => rootsOf(b).includes(root));
}

/** `alone` says that no other word of the name was said in full, so nothing else bears a guess out. */
type WordMatcher = (said: string, word: string, how: { isPerson: boolean; alone: boolean }) => boolean;

const isSame: WordMatcher = (said, word, { isPerson }) => said === word || (!isPerson && shareRoot(said, word));

/** "nav lights" is enough for "Navigation Lights", but "gas" is not for "Gasket". */
const isPart: WordMatcher = (said, word, { isPerson, alone }) =>
  IS_UNSPACED.test(said)
    ? word.includes(said)
    : said.length >= 3 &&
      word.startsWith(said) &&
      isWord(said) &&
      (isPerson || !alone || said.length > word.length * 0.6);

/** A wrong vowel or a doubled letter. Another consonant tends to make another word, as in "heater" and "header". */
const isMisspelt: WordMatcher = (said, word, { isPerson }) =>
  !isPerson &&
  said.length >= 6 &&
  said[0] === word[0] &&
  distance(said, word) <= 1 &&
  isWord(said + word) &&
  consonants(said) === consonants(word);

/** From the surest down. A number is never guessed at. */
const LIKENESSES = [[isSame], [isSame, isPart], [isSame, isPart, isMisspelt]];

interface Prepared {
  label: string;
  wholes: string[];
  names: string[][];
  context: string[];
  isPerson: boolean;
}

/** One call may look for many texts among the same things. Their names never change. */
const prepared = new WeakMap<object, Prepared>();

function prepare<T>(thing: T, namesOf: (thing: T) => Names): Prepared {
  const key = typeof thing === 'object' && thing !== null ? thing : {};
  const known = prepared.get(key);
  if (known) return known;
  const { label, names, context = '', isPerson = false } = namesOf(thing);
  const wholes = [label, ...names].map(plain);
  const made = { label, wholes, names: wholes.slice(1).map(wordsIn), context: wordsIn(plain(context)), isPerson };
  prepared.set(key, made);
  return made;
}

/** Those that the text matches in the surest way in which it matches any. */
export function candidates<T>(text: string, things: readonly T[], namesOf: (thing: T) => Names): T[] {
  const whole = plain(text);
  const said = wordsIn(whole);
  const all = things.map((thing) => prepare(thing, namesOf));
  const tests = [
    ({ label }: Prepared) => label === text,
    ({ wholes }: Prepared) => wholes.includes(whole),
    ...LIKENESSES.flatMap((likenesses) =>
      [false, true].map(
        (withContext) =>
          ({ names, context, isPerson }: Prepared) =>
            names.some((own) => {
              const alone = !said.some((one) => own.some((word) => isSame(one, word, { isPerson, alone: true })));
              const isIn = (one: string, words: string[]) =>
                words.some((word) => likenesses.some((like) => like(one, word, { isPerson, alone })));
              return (
                said.every((one) => isIn(one, own) || (withContext && isIn(one, context))) &&
                said.some((one) => isIn(one, own))
              );
            }),
      ),
    ),
  ];
  for (const test of tests) {
    const found = things.filter((_, index) => test(all[index] as Prepared));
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

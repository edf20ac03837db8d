import QuickLRU from 'quick-lru';
import { stemmer } from 'stemmer';
import { wordsOf } from './words.js';

const STOP_WORDS = new Set(
  'a an and are as at be by can for from has have i if in into is it its like me my of on or that the their this to was which will with you your'.split(
    ' ',
  ),
);

const stems = new QuickLRU<string, string>({ maxSize: 20_000 });

/** The words that carry a text's meaning, as stems. `getHTTPStatus` is three words. */
export function termsOf(text: string): string[] {
  const split = text.replace(/(?<=\p{Ll})(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll}{2})/gu, ' ');
  return wordsOf(split).flatMap((word) => (STOP_WORDS.has(word) ? [] : stemOf(word)));
}

export function stemOf(word: string): string {
  if (!/^[a-z]{3,30}$/.test(word)) return word;
  let stem = stems.get(word);
  if (stem === undefined) stems.set(word, (stem = stemmer(word)));
  return stem;
}

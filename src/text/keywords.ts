import { fold, UNSPACED } from './words.js';

const SPACED_LETTER = new RegExp(`(?![${UNSPACED}])[\\p{L}\\p{N}]`, 'u');

/**
 * Finds any of the keywords in folded text, and gives the one found. `{{a|b}}` is either, and a
 * space is any white space. With `whole`, a keyword of a spaced script must not be part of a word.
 */
export function keywordFinder(keywords: readonly string[], whole: boolean): (folded: string) => string | undefined {
  if (keywords.length === 0) return () => undefined;
  // Longest first, so that a short keyword inside a word does not hide a longer one that is the word.
  const sources = keywords.map((keyword) => toSource(fold(keyword.trim()))).sort((a, b) => b.length - a.length);
  const pattern = new RegExp(sources.join('|'), 'g');
  const joins = (a = '', b = '') => SPACED_LETTER.test(a) && SPACED_LETTER.test(b);
  return (folded) => {
    for (const { 0: found, index } of folded.matchAll(pattern)) {
      if (
        found !== '' &&
        !(whole && (joins(folded[index - 1], found[0]) || joins(found.at(-1), folded[index + found.length])))
      )
        return found;
    }
    return undefined;
  };
}

function toSource(keyword: string): string {
  return keyword.replace(/\{\{(.*?)\}\}|\s+|[\\^$.*+?()[\]{}|]/g, (match, choices?: string) => {
    if (choices === undefined) return match.trim() === '' ? '\\s+' : `\\${match}`;
    return `(?:${choices
      .split('|')
      .sort((a, b) => b.length - a.length)
      .map(toSource)
      .join('|')})`;
  });
}

/** Scripts that put no spaces between words. */
export const UNSPACED =
  '\\p{sc=Han}\\p{sc=Hiragana}\\p{sc=Katakana}\\p{sc=Hangul}\\p{sc=Thai}\\p{sc=Lao}\\p{sc=Khmer}\\p{sc=Myanmar}ー';

/** Made when it is first needed, since that takes milliseconds. */
let runs: RegExp | undefined;

/** One spelling for text that reads the same: no case, no compatibility forms, no invisible characters. */
export function fold(text: string): string {
  return /[^\t-~]/.test(text)
    ? text
        .normalize('NFKC')
        .replace(/\p{Cf}/gu, '')
        .toLowerCase()
    : text.toLowerCase();
}

/** The words of a text. Unspaced text gives each pair of neighbouring characters, which needs no dictionary. */
export function wordsOf(text: string): string[] {
  const folded = fold(text);
  if (!/[^\t-~]/.test(folded)) return folded.match(/[a-z0-9]+/g) ?? [];
  runs ??= new RegExp(`([${UNSPACED}]+)|(?:(?![${UNSPACED}])[\\p{L}\\p{M}\\p{N}])+`, 'gu');
  return [...folded.matchAll(runs)].flatMap(([run, unspaced]) => {
    const characters = Array.from(unspaced ?? '');
    return characters.length < 2
      ? run
      : characters.slice(1).map((character, index) => `${String(characters[index])}${character}`);
  });
}

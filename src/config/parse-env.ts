const ASSIGNMENT = new RegExp(
  [
    /^[^\S\n]*(?:export[^\S\n]+)?([\w.-]+)[^\S\n]*=/,
    /(?:[^\S\n]*(?:"((?:\\"|[^"])*)"|'([^']*)'|`([^`]*)`)[^\S\n]*(?:#.*)?$|(.*))/,
  ]
    .map(({ source }) => source)
    .join(''),
  'gm',
);

/** Node's own `parseEnv` drops the variable after a line of blanks or of text, and cuts a password at its `#`. */
export function parseEnv(text: string): Record<string, string> {
  return Object.fromEntries(
    [...text.matchAll(ASSIGNMENT)].map(([, name = '', double, single, backtick, bare = '']) => [
      name,
      double?.replace(/\\([n"])/g, (_, character: string) => (character === 'n' ? '\n' : character)) ??
        single ??
        backtick ??
        bare.replace(/\s#.*/, '').trim(),
    ]),
  );
}

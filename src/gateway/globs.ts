/** Tests names against globs: `*` is any run of characters, `?` any one, and `{a,b}` either. */
export function globMatcher(globs: readonly string[]): (name: string) => boolean {
  if (globs.length === 0) return () => false;
  const pattern = new RegExp(`^(?:${globs.map((glob, index) => toPattern(glob, `g${index}`)).join('|')})$`, 'su');
  return (name) => pattern.test(name);
}

const PART = /\{([^{}]*,[^{}]*)\}|\*+([^*{]+)(?=\*)|\*+|[?\\^$.+()[\]{}|/]/g;

/** `id` keeps the names of its groups apart from those of every other part of the pattern. */
function toPattern(glob: string, id: string): string {
  return glob.replace(PART, (match, choices: string | undefined, between: string | undefined, at: number) => {
    const own = `${id}_${at}`;
    if (choices !== undefined)
      return `(?:${choices
        .split(',')
        .map((choice, index) => toPattern(choice, `${own}_${index}`))
        .join('|')})`;
    // Between two stars the first fit is the best. Trying the others would take a power of the name's length.
    if (between !== undefined) return `(?=(?<${own}>.*?${toPattern(between, own)}))\\k<${own}>`;
    if (match.startsWith('*')) return '.*';
    return match === '?' ? '.' : `\\${match}`;
  });
}

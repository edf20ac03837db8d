/** Tests names against globs: `*` is any run of characters, `?` any one, and `{a,b}` either. */
export function globMatcher(globs: readonly string[]): (name: string) => boolean {
  if (globs.length === 0) return () => false;
  const pattern = new RegExp(`^(?:${globs.map(toPattern).join('|')})$`, 'su');
  return (name) => pattern.test(name);
}

function toPattern(glob: string): string {
  return glob.replace(/\{([^{}]*,[^{}]*)\}|\*+|[?\\^$.+()[\]{}|/]/g, (match, choices?: string) => {
    if (choices !== undefined) return `(?:${choices.split(',').map(toPattern).join('|')})`;
    if (match.startsWith('*')) return '.*';
    return match === '?' ? '.' : `\\${match}`;
  });
}

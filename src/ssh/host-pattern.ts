/** OpenSSH's wildcards, `*` and `?`, with no regard to case unless `exactCase`. */
export function matchesPattern(pattern: string, name: string, { exactCase = false } = {}): boolean {
  const source = pattern
    .replace(/[\\^$.+()[\]{}|]/g, '\\$&')
    .replace(/\*+/g, '.*')
    .replaceAll('?', '.');
  return new RegExp(`^${source}$`, exactCase ? '' : 'i').test(name);
}

/** A comma-separated list, in which a match of a `!pattern` overrules every other. */
export function matchesPatternList(list: string, name: string, options?: { exactCase: boolean }): boolean {
  const matching = list.split(',').filter((pattern) => matchesPattern(pattern.replace(/^!/, ''), name, options));
  return matching.length > 0 && !matching.some((pattern) => pattern.startsWith('!'));
}

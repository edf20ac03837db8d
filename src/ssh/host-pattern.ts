/** OpenSSH's wildcards, `*` and `?`, with no regard to case unless `exactCase`. */
function matchesPattern(pattern: string, name: string, { exactCase = false } = {}): boolean {
  const source = pattern
    .replace(/[\\^$.+()[\]{}|]/g, '\\$&')
    .replace(/\*+/g, '.*')
    .replaceAll('?', '.');
  return new RegExp(`^${source}$`, exactCase ? '' : 'i').test(name);
}

/** A match of a `!pattern` overrules every other. */
export function matchesPatterns(patterns: string[], name: string, options?: { exactCase: boolean }): boolean {
  const matching = patterns.filter((pattern) => matchesPattern(pattern.replace(/^!/, ''), name, options));
  return matching.length > 0 && !matching.some((pattern) => pattern.startsWith('!'));
}

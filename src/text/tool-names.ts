/** A shortened name ends in a hash. */
export const HASHED = /_[0-9a-f]{6}$/;

/** Replaces the characters that a tool's name may not have. */
export function cleanToolName(name: string): string {
  return name.replace(/[^A-Za-z0-9_-]/gu, '_');
}

/** Whether a tool of this name could come from a server with this prefix. */
export function mayOwn(prefix: string, name: string): boolean {
  const clean = cleanToolName(prefix);
  if (prefix === '' || name.startsWith(`${prefix}__`) || name.startsWith(`${clean}__`)) return true;
  // A shortened name may have lost the end of its prefix.
  return HASHED.test(name) && clean.startsWith(name.split('__', 1)[0] ?? '');
}

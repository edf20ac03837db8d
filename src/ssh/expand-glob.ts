import { readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

/** The paths that glob(3) gives, in order. One with no wildcard is given whether or not it is there. */
export function expandGlob(path: string): string[] {
  if (!/[*?[]/.test(path)) return [path];
  const glob = basename(path);
  return expandGlob(dirname(path)).flatMap((folder) => {
    try {
      const pattern = toPattern(glob);
      return readdirSync(folder)
        .filter((name) => (glob.startsWith('.') || !name.startsWith('.')) && pattern.test(name))
        .sort()
        .map((name) => join(folder, name));
    } catch {
      return [];
    }
  });
}

function toPattern(glob: string): RegExp {
  const source = glob.replace(/\[(!?)([^\]]+)\]|\*+|[?\\^$.+()[\]{}|]/g, (match, not?: string, set?: string) => {
    if (set !== undefined) return `[${not ? '^' : ''}${set.replace(/[\\^]/g, '\\$&')}]`;
    if (match.startsWith('*')) return '.*';
    return match === '?' ? '.' : `\\${match}`;
  });
  return new RegExp(`^${source}$`, process.platform === 'win32' ? 'is' : 's');
}

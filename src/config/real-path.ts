import { realpathSync } from 'node:fs';

/** With its links followed, or as it is if there is no such file. */
export function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}

import { lstatSync, mkdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** The shortest limit on a socket's path, which is macOS's. */
const LONGEST_PATH = 103;

/** Where the attach socket with this unguessable name listens, in a folder that is this user's alone. Nothing if there is no such place. */
export function attachAddress(stateFolder: string, name: string): string | undefined {
  if (process.platform === 'win32') return `\\\\.\\pipe\\trunkline-${name}`;
  const uid = process.getuid?.();
  const folder = [join(stateFolder, 'run'), join(tmpdir(), `trunkline-${String(uid)}`)].find(
    (each) => Buffer.byteLength(join(each, name)) <= LONGEST_PATH,
  );
  if (folder === undefined) return undefined;
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const stats = lstatSync(folder);
    return stats.isDirectory() && stats.uid === uid && (stats.mode & 0o077) === 0 ? join(folder, name) : undefined;
  } catch {
    return undefined;
  }
}

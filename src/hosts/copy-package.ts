import { randomBytes } from 'node:crypto';
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { isInUse } from '../config/rename-over.js';
import { ADDON } from '../store/sqlite-handle.js';

/** Copies the package that `script` is in. A gateway may be running from an earlier copy in that folder. */
export function copyPackage(script: string, to: string): void {
  const dist = dirname(script);
  const files = readdirSync(dist, { recursive: true, encoding: 'utf8' });
  for (const name of files.filter((each) => statSync(join(dist, each)).isFile()))
    copyIfChanged(join(dist, name), join(to, 'dist', name));
  const addon = createRequire(script)
    .resolve.paths(ADDON)
    ?.map((folder) => join(folder, ADDON))
    .find(existsSync);
  if (addon) copyIfChanged(addon, join(to, 'node_modules', ADDON));
}

/** A loaded addon must not be written to: Windows refuses, and elsewhere its process may crash. */
function copyIfChanged(from: string, to: string): void {
  if (existsSync(to) && readFileSync(to).equals(readFileSync(from))) return;
  const draft = `${to}.${randomBytes(4).toString('hex')}`;
  mkdirSync(dirname(to), { recursive: true });
  copyFileSync(from, draft);
  try {
    renameSync(draft, to);
  } catch (error) {
    if (!isInUse(error)) throw error;
    // Windows does let a loaded addon be moved aside.
    renameSync(to, `${draft}.old`);
    renameSync(draft, to);
  }
}

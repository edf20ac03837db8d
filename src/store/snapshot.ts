import { chmodSync, copyFileSync, existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { UsageError } from '../config/problems.js';
import { withStore } from './open-store.js';
import { openSqlite } from './sqlite-handle.js';
import type { Database } from './tables.js';

/** Gives `work` a migrated copy of a state folder's database. The folder is not changed, and may be read-only. */
export async function withSnapshot<T>(stateFolder: string, work: (db: Database) => Promise<T>): Promise<T> {
  const source = join(stateFolder, 'trunkline.db');
  if (!existsSync(source)) throw new UsageError(`There is no state in ${stateFolder}.`);
  const folder = mkdtempSync(join(tmpdir(), 'trunkline-'));
  try {
    const target = join(folder, 'trunkline.db');
    if (existsSync(`${source}-shm`)) copyOpen(source, target);
    else copyClosed(source, target);
    return await withStore(folder, work);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** A gateway may be writing, so SQLite itself must make the copy. */
function copyOpen(source: string, target: string): void {
  const handle = openSqlite(source);
  try {
    handle.prepare('pragma busy_timeout = 10000').all();
    handle.prepare('vacuum into ?').run(target);
  } finally {
    handle.close();
  }
}

/** To open the file where it is, SQLite would have to write beside it. */
function copyClosed(source: string, target: string): void {
  for (const suffix of ['', '-wal'].filter((each) => existsSync(source + each))) {
    copyFileSync(source + suffix, target + suffix);
    chmodSync(target + suffix, 0o600);
  }
}

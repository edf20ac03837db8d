import { closeSync, mkdirSync, openSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { DummyDriver, Kysely } from 'kysely';
import { messageOf } from '../text/message-of.js';
import { migrate } from './migrations.js';
import { sqliteDialect, SqliteDriver } from './sqlite-dialect.js';
import { openSqlite } from './sqlite-handle.js';
import type { Database, Tables } from './tables.js';

export interface Store {
  db: Database;
  /** Why this is an empty store, and not the one that was asked for. */
  fault?: string;
  /** What the user should know of a store that can be used. */
  warning?: string | undefined;
}

/** Never throws: a gateway that cannot keep its state can still relay, and leaves the file as it is. */
export async function openStore(stateFolder: string): Promise<Store> {
  const file = join(stateFolder, 'trunkline.db');
  let db: Database | undefined;
  try {
    mkdirSync(stateFolder, { recursive: true, mode: 0o700 });
    // SQLite gives its side files the mode of this one. Closing a descriptor of a file that is in
    // use would drop this process's locks on it, so an existing file is left alone.
    if (!existsSync(file)) closeSync(openSync(file, 'a', 0o600));
    db = new Kysely<Tables>({ dialect: sqliteDialect(new SqliteDriver(openSqlite(file))) });
    return { db, warning: await migrate(db) };
  } catch (error) {
    await db?.destroy().catch(() => undefined);
    const fault = `The state in ${file} cannot be used: ${messageOf(error)}.`;
    return { ...emptyStore(), fault };
  }
}

/** A store that holds no rows, and drops what it is given. */
export function emptyStore(): Store {
  return { db: new Kysely<Tables>({ dialect: sqliteDialect(new DummyDriver()) }) };
}

/** The database, for work that is worthless unless it is really read or saved. */
export function durable({ db, fault }: Store): Database {
  if (fault) throw new Error(fault);
  return db;
}

/** Opens a folder's database for the length of `work`. Throws if it cannot be used. */
export async function withStore<T>(stateFolder: string, work: (db: Database) => Promise<T>): Promise<T> {
  const store = await openStore(stateFolder);
  try {
    return await work(durable(store));
  } finally {
    await store.db.destroy();
  }
}

/** Databases limit the parameters of one statement. */
export function inChunks<Row>(rows: readonly Row[], size = 500): Row[][] {
  return Array.from({ length: Math.ceil(rows.length / size) }, (_, index) =>
    rows.slice(index * size, (index + 1) * size),
  );
}

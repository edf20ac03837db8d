import { sql, SqliteIntrospector } from 'kysely';
import type { Database } from './tables.js';

/** The database is unavailable for now. What was asked may be asked again. */
export class StoreUnavailable extends Error {}

/** Stands for the configuration in a store that nodes share, each of which may have its file at another path. */
export const CLUSTER_SCOPE = 'cluster';

export function isPostgres(db: Database): boolean {
  return !(db.introspection instanceof SqliteIntrospector);
}

/** What pins, queued requests and gateways' reports are kept under, for the configuration with this real path. */
export function scopeOf(db: Database, file: string): string {
  return isPostgres(db) ? CLUSTER_SCOPE : file;
}

/** Makes transactions that name the same thing take turns. On SQLite all of them do already. */
export async function lock(transaction: Database, name: string): Promise<void> {
  if (isPostgres(transaction))
    await sql`select pg_advisory_xact_lock(hashtext(${`trunkline ${name}`}))`.execute(transaction);
}

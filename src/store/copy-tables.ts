import { sql, type Kysely } from 'kysely';
import { isPostgres } from './dialects.js';
import { inChunks } from './open-store.js';
import { BACKUP_SCOPE, routerOf } from './restored-scope.js';
import type { Database, Tables } from './tables.js';
import { RECEIPT } from './write-once.js';

type Row = Record<string, unknown>;

/**
 * What a copy does with each table. A table that is added to `Tables` does not compile until it has a line here.
 * - `rows` are copied, and `large rows` a few at a time.
 * - `numbered rows` are copied in the order of their `id`, and get new ones.
 * - `derived` tables are made again, or describe running processes.
 * - `in files` tables are files in a state folder, and are copied as those.
 */
export const COPYING: Record<keyof Tables, 'rows' | 'large rows' | 'numbered rows' | 'derived' | 'in files'> = {
  migrations: 'derived',
  calls: 'rows',
  call_hours: 'rows',
  usage_rollup: 'derived',
  model_calls: 'rows',
  model_requests: 'rows',
  spend: 'rows',
  listed_names: 'rows',
  server_facts: 'large rows',
  server_journal: 'numbered rows',
  deferred_requests: 'large rows',
  documents: 'rows',
  checklists: 'large rows',
  checklist_changes: 'numbered rows',
  credentials: 'rows',
  pins: 'rows',
  applications: 'large rows',
  secrets: 'in files',
  files: 'in files',
  audit: 'in files',
  gateways: 'derived',
};
const PAGE = 5000;
const LARGE_PAGE = 4;

/**
 * Copies every row, and gives each table's count. Both are transactions, and `from` sees one moment.
 * What was kept under one of the configurations `scopes.from` goes under `scopes.to`.
 */
export async function copyTables(
  from: Database,
  to: Database,
  scopes: { from: string[]; to: string },
): Promise<Record<string, number>> {
  const moved = (table: string, row: Row): Row[] => {
    if (table !== 'documents')
      return [scopes.from.includes(row.config as string) ? { ...row, config: scopes.to } : row];
    const name = row.name as string;
    if (name === BACKUP_SCOPE || name.startsWith(RECEIPT)) return [];
    return [scopes.from.map(routerOf).includes(name) ? { ...row, name: routerOf(scopes.to) } : row];
  };
  const counts: Record<string, number> = {};
  for (const [table, copying] of Object.entries(COPYING)) {
    if (copying === 'derived' || copying === 'in files') continue;
    const isNumbered = copying === 'numbered rows';
    counts[table] = 0;
    for await (const page of pagesOf<Row>(from, table, isNumbered, copying === 'large rows' ? LARGE_PAGE : PAGE)) {
      const rows = page.flatMap((row) => moved(table, isNumbered ? { ...row, id: undefined } : row));
      for (const chunk of inChunks(rows))
        await (to as unknown as Kysely<Record<string, Row>>)
          .insertInto(table)
          .values(chunk)
          .onConflict((conflict) => conflict.doNothing())
          .execute();
      counts[table] += rows.length;
    }
  }
  await to.deleteFrom('usage_rollup').execute();
  return counts;
}

/** On PostgreSQL, only in a transaction. */
export async function* pagesOf<T>(db: Database, table: string, byId = false, size = PAGE): AsyncGenerator<T[]> {
  if (isPostgres(db)) {
    await sql`declare page no scroll cursor for select * from ${sql.table(table)} ${sql.raw(byId ? 'order by id' : '')}`.execute(
      db,
    );
    for (let rows; (rows = (await sql<T>`fetch ${sql.lit(size)} from page`.execute(db)).rows).length > 0;) yield rows;
    return void (await sql`close page`.execute(db));
  }
  for (let after = 0; ;) {
    const { rows } =
      await sql<Row>`select rowid as place, * from ${sql.table(table)} where rowid > ${after} order by rowid limit ${size}`.execute(
        db,
      );
    if (rows.length === 0) return;
    after = rows.at(-1)?.place as number;
    for (const row of rows) delete row.place;
    yield rows as T[];
  }
}

import { sql, type Kysely } from 'kysely';
import { isPostgres } from './dialects.js';
import { inChunks } from './open-store.js';
import type { Database } from './tables.js';

type Row = Record<string, unknown>;

/** All but what is derived, what describes running processes, and what a state folder keeps in files. */
const TABLES = [
  'calls',
  'call_hours',
  'model_calls',
  'model_requests',
  'spend',
  'listed_names',
  'server_facts',
  'server_journal',
  'deferred_requests',
  'documents',
  'checklists',
  'checklist_changes',
  'credentials',
  'pins',
  'applications',
];
const SERIAL = ['server_journal', 'checklist_changes'];
const PAGE = 5000;

/**
 * Copies every row, and gives each table's count. Both are transactions, and `from` sees one moment.
 * What was kept under one of the configurations `scopes.from` goes under `scopes.to`.
 */
export async function copyTables(
  from: Database,
  to: Database,
  scopes: { from: string[]; to: string },
): Promise<Record<string, number>> {
  const moved = (table: string, row: Row): Row => {
    if (SERIAL.includes(table)) return { ...row, id: undefined };
    if (table === 'documents')
      return scopes.from.some((scope) => row.name === `router ${scope}`)
        ? { ...row, name: `router ${scopes.to}` }
        : row;
    return scopes.from.includes(row.config as string) ? { ...row, config: scopes.to } : row;
  };
  const counts: Record<string, number> = {};
  for (const table of TABLES) {
    counts[table] = 0;
    for await (const rows of pagesOf<Row>(from, table, SERIAL.includes(table))) {
      for (const chunk of inChunks(rows))
        await (to as unknown as Kysely<Record<string, Row>>)
          .insertInto(table)
          .values(chunk.map((row) => moved(table, row)))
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

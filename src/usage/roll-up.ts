import { sql, type Kysely } from 'kysely';
import { inChunks } from '../store/open-store.js';
import type { Database } from '../store/tables.js';
import { LEDGERS, MODEL_LATENCIES } from './ledgers.js';
import { DAY, HOUR } from './period.js';
import { BLOCK, merged, sumOver, type Ledger } from './sums.js';

/** A day is summed once it has been over for this long, and its records have come in. */
const SETTLED = HOUR;

type Row = Record<string, string | number>;

/** Sums each past day that has no sums yet. Any number of processes may do so at once. */
export async function rollUp(db: Database, isWanted: () => boolean = () => true): Promise<void> {
  await db
    .insertInto('usage_rollup')
    .values({ id: 1, since: 0, until: 0, epoch: 0 })
    .onConflict((conflict) => conflict.doNothing())
    .execute();
  while (isWanted()) {
    const state = await db.selectFrom('usage_rollup').selectAll().executeTakeFirst();
    const day = state && (state.until || (await firstBlock(db)));
    if (!state || !day || day + DAY + SETTLED > Date.now()) return;

    const until = day + DAY;
    const spans = until % BLOCK === 0 ? [DAY, BLOCK] : [DAY];
    const sums: { table: string; span: number; rows: Row[] }[] = [];
    for (const ledger of LEDGERS)
      for (const span of spans)
        sums.push({ table: ledger.days, span, rows: await sumsOf(db, ledger, until - span, span) });

    await db.transaction().execute(async (transaction) => {
      // Another process may have got there first, or have stored a late record meanwhile.
      const { numUpdatedRows } = await transaction
        .updateTable('usage_rollup')
        .set({ until })
        .where((e) => e.and({ until: state.until, epoch: state.epoch }))
        .executeTakeFirst();
      const tables = transaction as unknown as Kysely<Record<string, Row>>;
      for (const { table, span, rows } of numUpdatedRows > 0n ? sums : []) {
        await tables
          .deleteFrom(table)
          .where((e) => e.and({ span, start: until - span }))
          .execute();
        for (const chunk of inChunks(rows, 64)) await tables.insertInto(table).values(chunk).execute();
      }
    });
  }
}

/** A record has come for a day that may have been summed, which must then be summed again. */
export async function reopenDay(db: Database, at: number): Promise<void> {
  const day = at - (at % DAY);
  await db
    .updateTable('usage_rollup')
    .set({ epoch: sql`epoch + 1`, until: sql`case when until > ${day} then ${day - (day % BLOCK)} else until end` })
    .execute();
}

/** Drops the sums that take in any time before `before`, so that they always agree with the records. */
export async function pruneDays(db: Database, before: number): Promise<void> {
  await db.updateTable('usage_rollup').set({ since: before }).where('since', '<', before).execute();
  for (const { days } of LEDGERS)
    await sql`delete from ${sql.table(days)} where span in (${DAY}, ${BLOCK}) and start < ${before}`.execute(db);
}

async function sumsOf(db: Database, ledger: Ledger<string, string>, start: number, span: number): Promise<Row[]> {
  const rows: Row[] = await sumOver(db, ledger, { since: start, until: start + span, by: ledger.keys });
  const isLatency = ledger === MODEL_LATENCIES;
  // As text it is a key, and is not added up.
  if (isLatency) for (const row of rows) row.latency_us = String(Number(Number(row.latency_us).toPrecision(2)));
  return [...merged(rows, (row) => ledger.keys.map((key) => row[key]).join('\0')).values()].map((row) => ({
    ...row,
    start,
    span,
    ...(isLatency && { latency_us: Number(row.latency_us) }),
  }));
}

async function firstBlock(db: Database): Promise<number | undefined> {
  const firsts = await Promise.all(
    (['calls', 'model_calls', 'model_requests'] as const).map((table) =>
      db.selectFrom(table).select('at').orderBy('at').limit(1).executeTakeFirst(),
    ),
  );
  const first = Math.min(...firsts.map((row) => row?.at ?? Infinity));
  return first < Infinity ? first - (first % BLOCK) : undefined;
}

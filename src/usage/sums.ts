import { setImmediate as yieldTurn } from 'node:timers/promises';
import { sql, type RawBuilder } from 'kysely';
import type { Database } from '../store/tables.js';
import { DAY, HOUR, type Period } from './period.js';

/** Days are summed once more in blocks, so that a report on months reads a few rows for each key. */
export const BLOCK = 8 * DAY;
/** SQLite runs on the thread that serves calls, so no statement reads more rows than this. */
const SLICE = 2000;

/** A kind of record, and the ways in which it is summed. All of this is SQL that we wrote. */
export interface Ledger<Key extends string, Sum extends string> {
  records: string;
  hours?: string;
  days: string;
  keys: readonly Key[];
  /** Each sum, over records. Over sums it is their sum, or for `max_` their greatest. */
  sums: Record<Sum, string>;
  /** Which records count, if not all. */
  where?: string;
}

export interface SumsQuery<Key extends string> extends Period {
  by: readonly Key[];
  /** The length of the buckets of time: an hour or a day. Without it there is one. */
  bucket?: number | undefined;
  only?: Partial<Record<Key, string | readonly string[] | undefined>>;
}

export type SumsRow<Key extends string, Sum extends string> = Record<Key, string> & Record<Sum | 'start', number>;

interface Level extends Period {
  table: string;
  time: string;
  /** 1 for single records. */
  span: number;
}

/** Sums a period from the coarsest sums that fit in it, and only its ends from finer ones. A key may come in several rows. */
export async function sumOver<Key extends string, Sum extends string>(
  db: Database,
  ledger: Ledger<Key, Sum>,
  query: SumsQuery<Key>,
): Promise<SumsRow<Key, Sum>[]> {
  const rolled = (await db.selectFrom('usage_rollup').select(['since', 'until']).executeTakeFirst()) ?? {
    since: 0,
    until: 0,
  };
  const always = { since: 0, until: Infinity };
  const levels: Level[] = [
    ...[BLOCK, DAY].map((span) => ({ table: ledger.days, time: 'start', span, ...rolled })),
    ...(ledger.hours ? [{ table: ledger.hours, time: 'hour', span: HOUR, ...always }] : []),
    { table: ledger.records, time: 'at', span: 1, ...always },
  ].filter(({ span }) => span <= (query.bucket ?? Infinity));

  const rows: SumsRow<Key, Sum>[][] = [];
  for (const part of cover(query, levels)) {
    for (let since = part.since; since < part.until;) {
      const until = await endOfSlice(db, { ...part, since });
      rows.push((await statement(ledger, query, { ...part, since, until }).execute(db)).rows);
      since = until;
      await yieldTurn();
    }
  }
  return rows.flat();
}

/** One row for each value of `keyOf`. */
export function merged<Row extends object>(
  rows: readonly Row[],
  keyOf: (row: Row) => string | number,
): Map<string | number, Row> {
  const byKey = new Map<string | number, Record<string, unknown>>();
  for (const row of rows as readonly Record<string, unknown>[]) {
    const key = keyOf(row as Row);
    const known = byKey.get(key);
    if (!known) byKey.set(key, { ...row });
    else
      for (const column in row) {
        const sum = known[column] as number;
        const value = row[column];
        if (typeof value === 'number' && column !== 'start')
          known[column] = column.startsWith('max_') ? Math.max(sum, value) : sum + value;
      }
  }
  return byKey as Map<string | number, Row>;
}

function cover({ since, until }: Period, [level, ...finer]: Level[]): Level[] {
  if (!level || since >= until) return [];
  const from = Math.ceil(Math.max(since, level.since) / level.span) * level.span;
  const to = Math.floor(Math.min(until, level.until) / level.span) * level.span;
  if (from >= to) return cover({ since, until }, finer);
  return [
    ...cover({ since, until: from }, finer),
    { ...level, since: from, until: to },
    ...cover({ since: to, until }, finer),
  ];
}

function within({ time, span, since, until }: Level): RawBuilder<unknown> {
  return sql`${span >= DAY ? sql`span = ${span} and` : sql``} ${sql.ref(time)} >= ${since} and ${sql.ref(time)} < ${until}`;
}

async function endOfSlice(db: Database, part: Level): Promise<number> {
  const time = sql.ref(part.time);
  const { rows } = await sql<{
    at: number;
  }>`select ${time} as at from ${sql.table(part.table)} where ${within(part)} order by ${time} limit 1 offset ${SLICE}`.execute(
    db,
  );
  return Math.max(rows[0]?.at ?? part.until, part.since + 1);
}

function statement<Key extends string, Sum extends string>(
  ledger: Ledger<Key, Sum>,
  { by, bucket, only = {} }: SumsQuery<Key>,
  part: Level,
): RawBuilder<SumsRow<Key, Sum>> {
  const isSingle = part.span === 1;
  const start = bucket ? `${part.time} - ${part.time} % ${bucket}` : undefined;
  const sums = Object.entries<string>(ledger.sums).map(
    ([name, own]) => `${isSingle ? own : `${name.startsWith('max_') ? 'max' : 'sum'}(${name})`} as ${name}`,
  );
  const conditions = Object.entries<string | readonly string[] | undefined>(only).flatMap(([key, values]) =>
    values === undefined
      ? []
      : values.length === 0
        ? sql`1 = 0`
        : sql`${sql.ref(key)} in (${sql.join([values].flat())})`,
  );
  if (isSingle && ledger.where) conditions.push(sql.raw(ledger.where));
  return sql`select ${sql.raw([...by, `${start ?? 0} as start`, ...sums].join(', '))} from ${sql.table(part.table)}
    where ${sql.join([within(part), ...conditions], sql` and `)} group by ${sql.raw([...by, ...(start ? [start] : [])].join(', '))}`;
}

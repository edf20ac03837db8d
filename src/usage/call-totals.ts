import { sql } from 'kysely';
import type { CallKey, Database, Tables } from '../store/tables.js';
import type { Period } from './period.js';
import { HOUR } from './usage-recorder.js';

/** `hour` is the start of the row's bucket of time. */
export type CallTotal = Tables['call_hours'];

export interface TotalsQuery extends Period {
  /** The length of the buckets of time, in whole hours. Without it there is one. */
  bucket?: number | undefined;
  only: Partial<Pick<CallKey, 'caller' | 'server'>>;
}

const KEY = ['caller', 'server', 'method', 'tool', 'outcome'] as const;

/** Sums the calls of a period. Whole hours come from their stored sums, and only the ends from single calls. */
export async function callTotals(db: Database, { since, until, bucket, only }: TotalsQuery): Promise<CallTotal[]> {
  const firstHour = Math.min(Math.ceil(since / HOUR) * HOUR, until);
  // No call has been made after now, so an hour that is under way counts as whole.
  const endOfHours =
    until >= Date.now() ? Math.max(until, firstHour) : Math.max(Math.floor(until / HOUR) * HOUR, firstHour);

  const read = (table: 'calls' | 'call_hours', from: number, to: number) => {
    const single = table === 'calls';
    const time = sql.ref(single ? 'at' : 'hour');
    const start = bucket ? sql<number>`${time} - ${time} % ${sql.lit(bucket)}` : undefined;
    const sum = (column: string) => sql<number>`sum(${sql.ref(column)})`;
    return db
      .selectFrom(table)
      .select(KEY)
      .select([
        (start ?? sql<number>`0`).as('hour'),
        (single ? sql<number>`count(*)` : sum('calls')).as('calls'),
        sum('latency_us').as('latency_us'),
        sql<number>`max(${sql.ref(single ? 'latency_us' : 'max_latency_us')})`.as('max_latency_us'),
        sum('request_bytes').as('request_bytes'),
        sum('response_bytes').as('response_bytes'),
      ])
      .where((e) => e.and([e(time, '>=', from), e(time, '<', to), e.and(only)]))
      .groupBy(start ? [...KEY, start] : KEY)
      .execute();
  };
  return (
    await Promise.all([
      read('calls', since, firstHour),
      read('call_hours', firstHour, endOfHours),
      read('calls', endOfHours, until),
    ])
  ).flat();
}

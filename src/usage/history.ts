import { BUILT_IN } from '../gateway/source.js';
import type { Database } from '../store/tables.js';
import { CALLS, isFailure, MODEL_CALLS, TOOL_CALLS } from './ledgers.js';
import { DAY, HOUR } from './period.js';
import { sumOver } from './sums.js';

const RANGES = { '24h': [24, HOUR], '7d': [7, DAY], '30d': [30, DAY] } as const;

/** One figure for each bucket of time. `latency_ms` is the mean, and `null` where there was no call. */
export interface Series {
  calls: number[];
  errors: number[];
  latency_ms: (number | null)[];
  cost_usd: number[];
}

type Row = Record<'start' | 'calls' | 'latency_us', number> & { outcome: string; cost_usd?: number };

/** Tool calls and model calls over time, with the start of each bucket. The last bucket is the one under way. */
export async function historyOf(db: Database, range: keyof typeof RANGES) {
  const [count, bucket] = RANGES[range];
  const since = (Math.floor(Date.now() / bucket) + 1 - count) * bucket;
  const period = { since, until: since + count * bucket, bucket };
  const calls = (await sumOver(db, CALLS, { ...period, by: ['server', 'outcome'], only: TOOL_CALLS })).filter(
    ({ server }) => server !== BUILT_IN,
  );
  const models = await sumOver(db, MODEL_CALLS, { ...period, by: ['backend', 'tier', 'outcome'] });

  const seriesOf = (rows: readonly Row[]): Series => {
    const sums = (value: (row: Row) => number) => {
      const totals = Array.from({ length: count }, () => 0);
      for (const row of rows)
        totals[(row.start - since) / bucket] = (totals[(row.start - since) / bucket] ?? 0) + value(row);
      return totals;
    };
    const counts = sums((row) => row.calls);
    return {
      calls: counts,
      errors: sums((row) => (isFailure(row.outcome) ? row.calls : 0)),
      latency_ms: sums((row) => row.latency_us).map((total, index) =>
        counts[index] ? Math.round(total / counts[index]) / 1000 : null,
      ),
      cost_usd: sums((row) => row.cost_usd ?? 0),
    };
  };
  return {
    times: Array.from({ length: count }, (_, index) => new Date(since + index * bucket).toISOString()),
    tools: seriesOf(calls),
    local: seriesOf(models.filter(({ tier }) => tier !== 'cloud')),
    cloud: seriesOf(models.filter(({ tier }) => tier === 'cloud')),
    ofServer: (name: string) => seriesOf(calls.filter(({ server }) => server === name)),
    ofBackend: (name: string) => seriesOf(models.filter(({ backend }) => backend === name)),
  };
}

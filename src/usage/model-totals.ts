import { sql } from 'kysely';
import { LAYERS, type Database } from '../store/tables.js';
import type { TotalsQuery } from './call-totals.js';

export interface Spend {
  /** `null` if any of it has no known price. */
  cost_usd: number | null;
  known_cost_usd: number;
  unpriced_requests: number;
  input_tokens: number;
  output_tokens: number;
  images: number;
  /** Calls that a backend answered, and that it did not. */
  requests: number;
  failures: number;
}

export interface ModelTotals {
  router: {
    total_mix_requests: number;
    routed_local: number;
    routed_cloud: number;
    by_layer: Record<string, number>;
    failed: number;
    failovers: number;
    escalations: number;
    cache_hits: number;
    latency_ms: Record<'p50' | 'p95' | 'p99', number | null>;
  };
  cloud_usage: { cloud_requests_total: number };
  llm: Spend & { saved_usd: number | null; by_backend: Record<string, Spend & { tier: string }> };
}

const sum = (column: string) => sql<number>`coalesce(sum(${sql.ref(column)}), 0)`;
const count = sql<number>`count(*)`;
const nulls = (column: string) => sql<number>`count(*) - count(${sql.ref(column)})`;
const total = <Row>(rows: readonly Row[], value: (row: Row) => number) =>
  rows.reduce((all, row) => all + value(row), 0);
/** Takes off the dust that adding fractions leaves. */
const dollars = (amount: number) => Math.round(amount * 1e9) / 1e9;

export async function modelTotals(
  db: Database,
  { since, until, only }: TotalsQuery,
  servers?: string[],
): Promise<ModelTotals> {
  const from = (table: 'model_calls' | 'model_requests') =>
    db
      .selectFrom(table)
      .where((e) =>
        e.and([
          e('at', '>=', since),
          e('at', '<', until),
          e.and(only),
          ...(servers ? [e.or(servers.map((server) => e('server', '=', server)))] : []),
        ]),
      );
  const [tier, outcome] = [sql<string>`tier`.as('tier'), sql<string>`outcome`.as('outcome')];

  const requests = await from('model_requests')
    .select([
      tier,
      outcome,
      sql<string>`layer`.as('layer'),
      count.as('count'),
      sum('failovers').as('failovers'),
      sum('escalations').as('escalations'),
      sum('saved_usd').as('saved'),
      nulls('saved_usd').as('unknown'),
    ])
    .groupBy(sql`tier, outcome, layer`)
    .execute();
  const calls = await from('model_calls')
    .select([
      tier,
      outcome,
      sql<string>`backend`.as('backend'),
      count.as('count'),
      sum('input_tokens').as('input'),
      sum('output_tokens').as('output'),
      sum('images').as('images'),
      sum('cost_usd').as('cost'),
      nulls('cost_usd').as('unknown'),
    ])
    .groupBy(sql`tier, outcome, backend`)
    .execute();

  const counted = (test: (row: (typeof requests)[number]) => boolean) =>
    total(requests.filter(test), (row) => row.count);
  const answered = counted((row) => row.outcome === 'ok');
  const percentile = async (share: number) => {
    const row = await from('model_requests')
      .select('latency_us')
      .where('outcome', '=', 'ok')
      .orderBy('latency_us')
      .limit(1)
      .offset(Math.max(0, Math.ceil(share * answered) - 1))
      .executeTakeFirst();
    return row ? row.latency_us / 1000 : null;
  };
  const spendOf = (rows: typeof calls): Spend => {
    const [known, unpriced] = [dollars(total(rows, (row) => row.cost)), total(rows, (row) => row.unknown)];
    return {
      cost_usd: unpriced > 0 ? null : known,
      known_cost_usd: known,
      unpriced_requests: unpriced,
      input_tokens: total(rows, (row) => row.input),
      output_tokens: total(rows, (row) => row.output),
      images: total(rows, (row) => row.images),
      requests: total(rows, (row) => (row.outcome === 'ok' ? row.count : 0)),
      failures: total(rows, (row) => (row.outcome === 'error' ? row.count : 0)),
    };
  };

  const routed = (test: (row: (typeof requests)[number]) => boolean) =>
    counted((row) => row.outcome !== 'cached' && test(row));
  return {
    router: {
      total_mix_requests: routed(() => true),
      routed_local: routed((row) => row.tier !== 'cloud'),
      routed_cloud: routed((row) => row.tier === 'cloud'),
      by_layer: Object.fromEntries(LAYERS.map((layer) => [layer, routed((row) => row.layer === layer)])),
      failed: counted((row) => row.outcome === 'error'),
      failovers: total(requests, (row) => row.failovers),
      escalations: total(requests, (row) => row.escalations),
      cache_hits: counted((row) => row.outcome === 'cached'),
      latency_ms: { p50: await percentile(0.5), p95: await percentile(0.95), p99: await percentile(0.99) },
    },
    cloud_usage: { cloud_requests_total: spendOf(calls.filter((row) => row.tier === 'cloud')).requests },
    llm: {
      ...spendOf(calls),
      saved_usd: total(requests, (row) => row.unknown) > 0 ? null : dollars(total(requests, (row) => row.saved)),
      by_backend: Object.fromEntries(
        calls.map(({ backend, tier: own }) => [
          backend,
          { tier: own, ...spendOf(calls.filter((row) => row.backend === backend)) },
        ]),
      ),
    },
  };
}

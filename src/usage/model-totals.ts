import { LAYERS, type Database } from '../store/tables.js';
import { MODEL_CALLS, MODEL_LATENCIES, MODEL_REQUESTS } from './ledgers.js';
import type { Period } from './period.js';
import { sumOver } from './sums.js';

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

const total = <Row>(rows: readonly Row[], value: (row: Row) => number) =>
  rows.reduce((all, row) => all + value(row), 0);
/** Takes off the dust that adding fractions leaves. */
const dollars = (amount: number) => Math.round(amount * 1e9) / 1e9;

export async function modelTotals(
  db: Database,
  period: Period,
  only: { caller?: string; server: string[] | undefined },
): Promise<ModelTotals> {
  const requests = await sumOver(db, MODEL_REQUESTS, { ...period, only, by: ['tier', 'outcome', 'layer'] });
  const calls = await sumOver(db, MODEL_CALLS, { ...period, only, by: ['tier', 'outcome', 'backend'] });
  const latencies = await sumOver(db, MODEL_LATENCIES, { ...period, only, by: ['latency_us'] });
  latencies.sort((a, b) => Number(a.latency_us) - Number(b.latency_us));

  const counted = (test: (row: (typeof requests)[number]) => boolean) =>
    total(requests.filter(test), (row) => row.calls);
  const percentile = (share: number) => {
    let left = Math.ceil(share * total(latencies, (row) => row.calls));
    const row = latencies.find((each) => (left -= each.calls) <= 0);
    return row ? Number(row.latency_us) / 1000 : null;
  };
  const spendOf = (rows: typeof calls): Spend => {
    const known = dollars(total(rows, (row) => row.cost_usd));
    const unpriced = total(rows, (row) => row.unpriced);
    return {
      cost_usd: unpriced > 0 ? null : known,
      known_cost_usd: known,
      unpriced_requests: unpriced,
      input_tokens: total(rows, (row) => row.input_tokens),
      output_tokens: total(rows, (row) => row.output_tokens),
      images: total(rows, (row) => row.images),
      requests: total(rows, (row) => (row.outcome === 'ok' ? row.calls : 0)),
      failures: total(rows, (row) => (row.outcome === 'error' ? row.calls : 0)),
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
      latency_ms: { p50: percentile(0.5), p95: percentile(0.95), p99: percentile(0.99) },
    },
    cloud_usage: { cloud_requests_total: spendOf(calls.filter((row) => row.tier === 'cloud')).requests },
    llm: {
      ...spendOf(calls),
      saved_usd: total(requests, (row) => row.unpriced) > 0 ? null : dollars(total(requests, (row) => row.saved_usd)),
      by_backend: Object.fromEntries(
        [...new Map(calls.map(({ backend, tier }) => [backend, tier]))].map(([backend, own]) => [
          backend,
          { tier: own, ...spendOf(calls.filter((row) => row.backend === backend)) },
        ]),
      ),
    },
  };
}

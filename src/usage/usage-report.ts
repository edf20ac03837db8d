import { PRICE_TABLE } from '../config/price-table-release.js';
import { UsageError } from '../config/problems.js';
import { BUILT_IN } from '../gateway/source.js';
import { counted } from '../log/counted.js';
import type { Database } from '../store/tables.js';
import { CALLS, isFailure, TOOL_CALLS } from './ledgers.js';
import { modelTotals, type ModelTotals } from './model-totals.js';
import { DAY, HOUR, parsePeriod } from './period.js';
import { sumOver, type SumsRow } from './sums.js';

export const GROUPINGS = ['server', 'tool', 'caller', 'outcome', 'day', 'hour'] as const;

export interface ReportRequest {
  since?: string | undefined;
  until?: string | undefined;
  groupBy?: (typeof GROUPINGS)[number] | undefined;
}

/** The part of the gateway that a report is about. */
export interface ReportPart {
  caller?: string;
  hasTool?: (name: string) => boolean;
  servers?: string[];
}

export interface UsageGroup {
  key: string;
  calls: number;
  errors: number;
  mean_latency_ms: number;
  max_latency_ms: number;
  request_bytes: number;
  response_bytes: number;
}

type CallTotal = SumsRow<(typeof CALLS.keys)[number], keyof typeof CALLS.sums>;
type Counts = Record<string, number>;

export interface UsageReport extends ModelTotals {
  generated_at: string;
  /** The date of the bundled price table, which prices a cloud backend that has no `price`. */
  prices_as_of: string;
  period: { since: string | null; until: string | null };
  tools: { total_calls: number; errors: number; by_server: Counts; by_tool: Counts };
  groups?: UsageGroup[];
  summary: string;
}

const KEY_OF: Record<(typeof GROUPINGS)[number], (total: CallTotal) => string> = {
  server: ({ server }) => server,
  tool: ({ tool }) => tool,
  caller: ({ caller }) => caller,
  outcome: ({ outcome }) => outcome,
  day: ({ start }) => new Date(start).toISOString().slice(0, 10),
  hour: ({ start }) => new Date(start).toISOString(),
};

/** Throws `UsageError` for a `since` or `until` that cannot be read. */
export async function usageReport(
  db: Database,
  { since, until, groupBy }: ReportRequest,
  { caller, hasTool, servers: samplers }: ReportPart = {},
): Promise<UsageReport> {
  const only = caller === undefined ? {} : { caller };
  const period = parsePeriod(since, until);
  const bucket = groupBy === 'day' ? DAY : groupBy === 'hour' ? HOUR : undefined;
  const by = ['server', 'tool', 'outcome', ...(groupBy === 'caller' ? [groupBy] : [])] as const;
  const totals = (await sumOver(db, CALLS, { ...period, by, bucket, only: { ...only, ...TOOL_CALLS } })).filter(
    ({ server, tool }) => server !== BUILT_IN && (hasTool?.(tool) ?? true),
  );
  const countsBy = (key: 'server' | 'tool') =>
    Object.fromEntries(groupsOf(totals, key).map((group) => [group.key, group.calls]));
  const { calls, errors } = sumOf('', totals);
  const servers = countsBy('server');
  const models = await modelTotals(db, period, { ...only, server: samplers });
  return {
    generated_at: new Date().toISOString(),
    prices_as_of: PRICE_TABLE.date,
    period: {
      since: since === undefined ? null : new Date(period.since).toISOString(),
      until: until === undefined ? null : new Date(period.until).toISOString(),
    },
    ...models,
    tools: { total_calls: calls, errors, by_server: servers, by_tool: countsBy('tool') },
    ...(groupBy && { groups: groupsOf(totals, groupBy) }),
    summary: `${counted(calls, 'tool call')} to ${counted(Object.keys(servers).length, 'server')}, with ${counted(errors, 'error')}. ${summarise(models)}`,
  };
}

/** Times in their order, and everything else by its number of calls. */
function groupsOf(totals: readonly CallTotal[], grouping: keyof typeof KEY_OF): UsageGroup[] {
  const byKey = new Map<string, CallTotal[]>();
  for (const total of totals) {
    const key = KEY_OF[grouping](total);
    const group = byKey.get(key) ?? [];
    byKey.set(key, group);
    group.push(total);
  }
  const timed = grouping === 'day' || grouping === 'hour';
  return [...byKey]
    .map(([key, group]) => sumOf(key, group))
    .sort((a, b) => (timed ? 0 : b.calls - a.calls) || (a.key < b.key ? -1 : 1));
}

function sumOf(key: string, totals: readonly CallTotal[]): UsageGroup {
  const sum = (value: (total: CallTotal) => number) => totals.reduce((all, total) => all + value(total), 0);
  const calls = sum((total) => total.calls);
  return {
    key,
    calls,
    errors: sum((total) => (isFailure(total.outcome) ? total.calls : 0)),
    mean_latency_ms: Math.round(sum((total) => total.latency_us) / (calls || 1)) / 1000,
    max_latency_ms: totals.reduce((max, total) => Math.max(max, total.max_latency_us), 0) / 1000,
    request_bytes: sum((total) => total.request_bytes),
    response_bytes: sum((total) => total.response_bytes),
  };
}

function summarise({ router, llm }: ModelTotals): string {
  if (router.total_mix_requests + router.cache_hits + llm.requests === 0) return 'No model requests.';
  const money = (amount: number) => `$${amount.toFixed(amount > 0 && amount < 0.1 ? 4 : 2)}`;
  const unknown = llm.cost_usd === null ? `, and ${counted(llm.unpriced_requests, 'request')} at an unknown price` : '';
  const saved = llm.saved_usd ? ` Local answers saved ${money(llm.saved_usd)}.` : '';
  return `${counted(router.total_mix_requests, 'model request')}, ${router.routed_local} local and ${router.routed_cloud} cloud, cost ${money(llm.known_cost_usd)}${unknown}.${saved}`;
}

export function readGrouping(given: string | undefined): ReportRequest['groupBy'] {
  const grouping = GROUPINGS.find((each) => each === given);
  if (given !== undefined && !grouping) throw new UsageError(`Calls can be grouped by ${GROUPINGS.join(', ')}.`);
  return grouping;
}

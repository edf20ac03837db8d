import type { Ledger } from './sums.js';

const ledger = <Key extends string, Sum extends string>(definition: Ledger<Key, Sum>) => definition;
const sum = (column: string) => `coalesce(sum(${column}), 0)`;
const nulls = (column: string) => `count(*) - count(${column})`;

export const CALLS = ledger({
  records: 'calls',
  hours: 'call_hours',
  days: 'call_days',
  keys: ['caller', 'server', 'method', 'tool', 'outcome'],
  sums: {
    calls: 'count(*)',
    latency_us: sum('latency_us'),
    max_latency_us: 'max(latency_us)',
    request_bytes: sum('request_bytes'),
    response_bytes: sum('response_bytes'),
  },
});

export const MODEL_CALLS = ledger({
  records: 'model_calls',
  days: 'model_call_days',
  keys: ['caller', 'server', 'tier', 'outcome', 'backend'],
  sums: {
    calls: 'count(*)',
    latency_us: sum('latency_us'),
    input_tokens: sum('input_tokens'),
    output_tokens: sum('output_tokens'),
    images: sum('images'),
    cost_usd: sum('cost_usd'),
    unpriced: nulls('cost_usd'),
  },
});

export const MODEL_REQUESTS = ledger({
  records: 'model_requests',
  days: 'model_request_days',
  keys: ['caller', 'server', 'tier', 'outcome', 'layer'],
  sums: {
    calls: 'count(*)',
    failovers: sum('failovers'),
    escalations: sum('escalations'),
    saved_usd: sum('saved_usd'),
    unpriced: nulls('saved_usd'),
  },
});

/** How many answers took each length of time. A day's sums keep two digits of it. */
export const MODEL_LATENCIES = ledger({
  records: 'model_requests',
  days: 'model_latency_days',
  keys: ['caller', 'server', 'latency_us'],
  sums: { calls: 'count(*)' },
  where: "outcome = 'ok'",
});

export const LEDGERS = [CALLS, MODEL_CALLS, MODEL_REQUESTS, MODEL_LATENCIES] as Ledger<string, string>[];

/** What reports count as a tool call: one to a server, once however many questions it asked. */
export const TOOL_CALLS = { method: 'tools/call', outcome: ['ok', 'tool_error', 'error', 'cancelled'] };

export function isFailure(outcome: string): boolean {
  return outcome === 'error' || outcome === 'tool_error';
}

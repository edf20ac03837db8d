import type { ServerStatus } from '../downstream/server-status.js';
import type { Durations, Tally } from './tally.js';

export interface BudgetState {
  /** The key of the configuration that sets it. */
  setting: string;
  scope: string;
  period: string;
  limit_usd: number;
  spent_usd: number;
}

/** What metrics and alerts are made from. */
export interface Readings {
  tally: Tally;
  servers: () => ServerStatus[];
  backends: () => { name: string; state: string; error: string | undefined }[];
  budgets: () => Promise<BudgetState[]>;
}

type Points<Value> = [labels: Record<string, string>, value: Value][];
export type Measure = { name: string; help: string } & (
  | { type: 'counter' | 'gauge'; points: Points<number> }
  | { type: 'histogram'; points: Points<Durations> }
);

/** A server that has not been needed yet is not down. */
export function isDown({ state, usable, error }: ServerStatus): boolean {
  return state === 'starting' || state === 'ready'
    ? !usable && error !== undefined
    : state !== 'idle' && state !== 'disabled';
}

/** Every metric, for Prometheus and OTLP alike. No label holds a caller's text. */
export async function measuresOf({ tally, servers, backends, budgets }: Readings): Promise<Measure[]> {
  const called = [...tally.servers];
  const asked = [...tally.backends];
  const enabled = servers().filter(({ state }) => state !== 'disabled');
  const used = new Map<string, number>();
  for (const { setting, spent_usd, limit_usd } of await budgets().catch(() => []))
    used.set(setting, Math.max(used.get(setting) ?? 0, limit_usd ? spent_usd / limit_usd : 0));
  const of =
    (type: 'counter' | 'gauge') =>
    (name: string, help: string, points: Points<number>): Measure => ({
      type,
      name: `trunkline_${name}`,
      help,
      points,
    });
  const counter = of('counter');
  const gauge = of('gauge');
  const histogram = (name: string, help: string, points: Points<Durations>): Measure => ({
    type: 'histogram',
    name: `trunkline_${name}`,
    help,
    points,
  });

  return [
    counter(
      'tool_calls_total',
      'Tool calls to servers.',
      called.flatMap(([server, { tools }]) =>
        [...tools].flatMap(([tool, outcomes]): Points<number> =>
          Object.entries(outcomes).map(([outcome, count]) => [{ server, tool, outcome }, count]),
        ),
      ),
    ),
    histogram(
      'tool_call_duration_seconds',
      'How long tool calls took.',
      called.map(([server, { durations }]) => [{ server }, durations]),
    ),
    gauge(
      'server_up',
      'Whether an enabled server is running, or is at rest until it is called.',
      enabled.map((each) => [{ server: each.name }, Number(!isDown(each))]),
    ),
    gauge(
      'server_tools',
      'The tools that a server offers.',
      enabled.map(({ name, tools }) => [{ server: name }, tools]),
    ),
    gauge(
      'backend_up',
      'Whether a model backend can be reached.',
      backends().map(({ name, state }) => [{ backend: name }, Number(state !== 'down')]),
    ),
    counter(
      'model_calls_total',
      'Calls to model backends.',
      asked.flatMap(([backend, { outcomes }]): Points<number> =>
        Object.entries(outcomes).map(([outcome, count]) => [{ backend, outcome }, count]),
      ),
    ),
    histogram(
      'model_call_duration_seconds',
      'How long calls to model backends took.',
      asked.map(([backend, { durations }]) => [{ backend }, durations]),
    ),
    counter(
      'model_tokens_total',
      'Tokens to and from model backends.',
      asked.flatMap(([backend, own]): Points<number> =>
        (['input', 'output'] as const).map((direction) => [{ backend, direction }, own[direction]]),
      ),
    ),
    counter(
      'model_cost_usd_total',
      'What model calls with a known price cost, in US dollars.',
      asked.map(([backend, { dollars }]) => [{ backend }, dollars]),
    ),
    counter(
      'model_decisions_total',
      'Model requests, by the tier that took them and the layer that chose it.',
      [...tally.decisions].map(([key, count]) => [
        { tier: key.replace(/ .*/, ''), layer: key.replace(/.* /, '') },
        count,
      ]),
    ),
    gauge(
      'budget_used_ratio',
      'The share of a budget that is spent.',
      [...used].map(([budget, share]) => [{ budget }, share]),
    ),
  ];
}

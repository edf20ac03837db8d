import type { Budget } from '../../config/backend-schema.js';
import type { Config } from '../../config/load-config.js';
import { budgetOf, periodsOf } from './scopes.js';
import type { SpendLedger } from './spend-ledger.js';

/** Each daily and monthly budget, and how much of it is spent. One under `*` shows for those who have spent. */
export async function budgetStates(ledger: SpendLedger, { llm: { budgets }, backends }: Config) {
  const periods = periodsOf(new Date());
  const spent = await ledger.read(Object.values(periods));
  const named = (kind: string, map: Record<string, Budget>) =>
    Object.keys(map).flatMap((name) => (name === '*' ? [] : `${kind} ${name}`));
  const scopes = new Set([
    'total',
    ...backends.map(({ name }) => `backend ${name}`),
    ...named('caller', budgets.callers),
    ...named('server', budgets.servers),
    ...spent.map(({ scope }) => scope),
  ]);
  return [...scopes].flatMap((scope) => {
    const { setting: own, budget } = budgetOf(scope, budgets, backends);
    // This is a label of a metric, and callers are without number.
    const setting = budget === budgets.callers['*'] ? 'llm.budgets.callers.*' : own;
    return (['day', 'month'] as const).flatMap((span) => {
      const period = periods[span];
      const limit = budget[span];
      const dollars = spent.find((each) => each.scope === scope && each.period === period)?.dollars ?? 0;
      return limit === undefined
        ? []
        : { scope, period, setting: `${setting}.${span}`, limit_usd: limit, spent_usd: dollars };
    });
  });
}

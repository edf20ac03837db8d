import type { Budget } from '../../config/backend-schema.js';
import type { LlmSettings } from '../../config/llm-schema.js';
import type { BackendConfig } from '../../config/read-backends.js';
import { entryFor } from '../routing/policy.js';

/** A server spends the user's money without being watched. */
const SERVER_DEFAULT: Budget = { day: 1, month: 10 };

/** The budget of `total`, or of a `backend`, `caller` or `server` and its name, and the key that sets it. */
export function budgetOf(
  scope: string,
  settings: LlmSettings['budgets'],
  backends: readonly BackendConfig[],
): { scope: string; setting: string; budget: Budget } {
  const [, kind, name = ''] = /^(\w+) (.*)$/s.exec(scope) ?? [];
  if (kind === 'backend')
    return {
      scope,
      setting: `llm.backends.${name}.budget`,
      budget: backends.find((each) => each.name === name)?.budget ?? {},
    };
  if (kind === 'caller')
    return { scope, setting: `llm.budgets.callers.${name}`, budget: entryFor(settings.callers, name) ?? {} };
  if (kind !== 'server') return { scope, setting: 'llm.budgets.total', budget: settings.total ?? {} };
  const own = entryFor(settings.servers, name) ?? {};
  // The default gives way to a day or a month of the user's own, and not to a mere rate.
  return {
    scope,
    setting: `llm.budgets.servers.${name}`,
    budget: (own.day ?? own.month) === undefined ? { ...own, ...SERVER_DEFAULT } : own,
  };
}

export function periodsOf(date: Date): { day: string; month: string } {
  return { day: date.toISOString().slice(0, 10), month: date.toISOString().slice(0, 7) };
}

import type { Budget } from '../../config/backend-schema.js';
import type { LlmSettings } from '../../config/llm-schema.js';
import type { BackendConfig } from '../../config/read-backends.js';
import type { Logger } from '../../log/logger.js';
import { stackIfBug } from '../../log/unexpected.js';
import type { Bus } from '../../store/bus/bus.js';
import { messageOf } from '../../text/message-of.js';
import { ModelError, type Spender } from '../model-request.js';
import { costAt, costOf, type Work } from './prices.js';
import { budgetOf, periodsOf } from './scopes.js';
import type { Account, Ledger } from './spend-ledger.js';

export interface BudgetParts {
  settings: LlmSettings['budgets'];
  /** Throws if spending cannot be recorded. */
  ledger: () => Ledger;
  rates: Pick<Bus, 'take' | 'add'>;
  log: Logger;
}

/** What one request has been charged so far, over all its calls. */
export interface Tab {
  dollars: number;
}

/** Holds the most that a call can cost against every budget before it is made, so that parallel calls cannot overshoot. */
export class Budgets {
  constructor(private readonly parts: BudgetParts) {}

  /** What budgets count, which for a backend with no price is a high guess. */
  charge(backend: BackendConfig, work: Work): number {
    return costOf(backend, work) ?? costAt(this.parts.settings.assumedPrice, work);
  }

  /** Whether any limit on dollars or tokens applies to such a call. */
  limits(spender: Spender, backend: BackendConfig): boolean {
    return this.#scopes(spender, backend).some(({ budget }) => limitsDollars(budget) || budget.tokensPerMinute);
  }

  /** Throws a `limited` error. Gives the function that puts the real work in place of `most`. */
  async reserve(
    spender: Spender,
    backend: BackendConfig,
    most: Work,
    tab: Tab,
  ): Promise<(done: Work) => Promise<void>> {
    const scopes = this.#scopes(spender, backend);
    const held = this.charge(backend, most);
    const bounded = held > 0 && most.unbounded !== undefined && scopes.find(({ budget }) => limitsDollars(budget));
    if (bounded)
      throw new ModelError(
        'limited',
        `the cost of "${String(most.unbounded)}" cannot be reserved, as a budget requires (${bounded.setting}); leave it out`,
      );
    const dear =
      held > 0 &&
      scopes.find(
        ({ scope, budget: { request = Infinity } }) => held + (scope.startsWith('backend') ? 0 : tab.dollars) > request,
      );
    if (dear)
      throw new ModelError(
        'limited',
        `it could cost $${held.toPrecision(2)}, over the $${String(dear.budget.request)} budget for a request (${dear.setting}); ask for fewer tokens`,
      );

    const tokenRates = (amount: number) =>
      scopes.flatMap(({ scope, setting, budget }) =>
        budget.tokensPerMinute
          ? { key: `tokens ${scope}`, perMinute: budget.tokensPerMinute, amount, setting: `${setting}.tokensPerMinute` }
          : [],
      );
    const requestRates = scopes.flatMap(({ scope, setting, budget }) =>
      budget.requestsPerMinute
        ? {
            key: `requests ${scope}`,
            perMinute: budget.requestsPerMinute,
            amount: 1,
            setting: `${setting}.requestsPerMinute`,
          }
        : [],
    );
    const demands = [...requestRates, ...tokenRates(most.input + most.output)];
    const hopeless = demands.find(({ amount, perMinute }) => amount > perMinute);
    if (hopeless)
      throw new ModelError(
        'limited',
        `it could take ${hopeless.amount} tokens, over the ${hopeless.perMinute} of a whole minute (${hopeless.setting}); ask for fewer tokens`,
      );
    const refused = await this.parts.rates.take(demands);
    if (refused)
      throw new ModelError(
        'limited',
        `it is over the rate of ${refused.demand.perMinute} a minute (${refused.demand.setting})`,
        refused.wait,
      );

    const { day, month } = periodsOf(new Date());
    const accounts = scopes.flatMap(({ scope, setting, budget }) => [
      { scope, period: day, limit: budget.day, setting: `${setting}.day` },
      { scope, period: month, limit: budget.month, setting: `${setting}.month` },
    ]);
    const limited = held > 0 && accounts.some(({ limit }) => limit !== undefined);
    const fault = limited ? await this.#hold(accounts, held) : undefined;
    if (fault) {
      for (const demand of demands) this.parts.rates.add({ ...demand, amount: -demand.amount });
      throw new ModelError('limited', fault);
    }

    return async (done) => {
      for (const demand of tokenRates(done.input + done.output - most.input - most.output))
        this.parts.rates.add(demand);
      const charged = this.charge(backend, done);
      tab.dollars += charged;
      try {
        if (limited || charged > 0) await this.parts.ledger().settle(accounts, limited ? held : 0, charged);
      } catch (error) {
        this.parts.log.warn(`Spend could not be recorded: ${messageOf(error)}`, stackIfBug(error));
      }
    };
  }

  async #hold(accounts: (Account & { setting: string })[], dollars: number): Promise<string | undefined> {
    try {
      const over = await this.parts.ledger().reserve(accounts, dollars);
      return (
        over &&
        `it could cost $${dollars.toPrecision(2)}, which is more than is left of the $${String(over.limit)} budget (${over.setting})`
      );
    } catch (error) {
      return `its budget cannot be checked: ${messageOf(error)}`;
    }
  }

  #scopes({ callers, server }: Spender, backend: BackendConfig): ReturnType<typeof budgetOf>[] {
    const scopes = [
      'total',
      `backend ${backend.name}`,
      ...callers.map((caller) => `caller ${caller}`),
      ...(server === undefined ? [] : [`server ${server}`]),
    ];
    return [...new Set(scopes)].map((scope) => budgetOf(scope, this.parts.settings, [backend]));
  }
}

function limitsDollars({ request, day, month }: Budget): boolean {
  return (request ?? day ?? month) !== undefined;
}

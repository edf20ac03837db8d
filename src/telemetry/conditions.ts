import type { AlertSettings } from '../config/alerts-schema.js';
import { formatDuration } from '../config/units.js';
import { isDown, type Readings } from './measures.js';

export interface Alert {
  alert: 'server_down' | 'backend_down' | 'error_spike' | 'budget_nearly_spent' | 'spend_spike';
  subject: string;
  message: string;
  /** The day or month that it belongs to. Such an alert is sent once, and is never resolved. */
  period?: string;
}

export interface AlertReadings extends Readings {
  /** US dollars on each of the last eight days by UTC, today's last. */
  dailySpend: () => Promise<number[]>;
}

type Counts = Map<string, { calls: number; errors: number }>;

const money = (dollars: number) => `$${dollars.toFixed(2)}`;

/** Says what is wrong now. It remembers what it needs of earlier looks. */
export class Conditions {
  #downSince = new Map<string, number>();
  readonly #samples: { at: number; counts: Counts }[] = [{ at: Date.now(), counts: new Map() }];

  constructor(private readonly readings: AlertReadings) {}

  async check(settings: AlertSettings): Promise<Alert[]> {
    // Outages must still be reported while the store is unavailable.
    return [...this.#down(settings), ...this.#spikes(settings), ...(await this.#spending(settings).catch(() => []))];
  }

  #down({ downFor }: AlertSettings): Alert[] {
    const before = this.#downSince;
    // A server that keeps failing is seen to be starting now and then.
    const servers = this.readings
      .servers()
      .filter((each) => isDown(each) || (each.state === 'starting' && before.has(`server ${each.name}`)));
    const down = [
      ...servers.map(({ name, error }) => ({ kind: 'server' as const, name, error })),
      ...this.readings
        .backends()
        .flatMap(({ name, state, error }) => (state === 'down' ? { kind: 'backend' as const, name, error } : [])),
    ].map((each) => ({ ...each, since: before.get(`${each.kind} ${each.name}`) ?? Date.now() }));
    this.#downSince = new Map(down.map(({ kind, name, since }) => [`${kind} ${name}`, since]));
    return down
      .filter(({ since }) => Date.now() - since >= downFor)
      .map(({ kind, name, error = '' }) => ({
        alert: `${kind}_down`,
        subject: name,
        message: `The ${kind} "${name}" has been down for ${formatDuration(downFor)}. ${error}`.trim(),
      }));
  }

  #spikes({ errorShare, errorWindow, errorCount }: AlertSettings): Alert[] {
    const counts: Counts = new Map();
    for (const [server, { tools }] of this.readings.tally.servers) {
      const sum = (...outcomes: string[]) =>
        [...tools.values()].reduce(
          (all, each) => outcomes.reduce((own, outcome) => own + (each[outcome] ?? 0), all),
          0,
        );
      counts.set(server, { calls: sum('ok', 'error', 'tool_error'), errors: sum('error', 'tool_error') });
    }
    this.#samples.push({ at: Date.now(), counts });
    while ((this.#samples[1]?.at ?? Infinity) <= Date.now() - errorWindow) this.#samples.shift();
    return [...counts].flatMap(([server, now]) => {
      const then = this.#samples[0]?.counts.get(server) ?? { calls: 0, errors: 0 };
      const calls = now.calls - then.calls;
      const errors = now.errors - then.errors;
      if (errors < errorCount || errors < calls * errorShare) return [];
      return {
        alert: 'error_spike',
        subject: server,
        message: `${errors} of ${calls} calls to "${server}" failed in ${formatDuration(errorWindow)}.`,
      };
    });
  }

  async #spending({ budgetShare, spendFactor, spendFloor }: AlertSettings): Promise<Alert[]> {
    const alerts: Alert[] = (await this.readings.budgets())
      .filter(({ spent_usd, limit_usd }) => spent_usd > 0 && spent_usd >= limit_usd * budgetShare)
      .map(({ scope, period, setting, spent_usd, limit_usd }) => ({
        alert: 'budget_nearly_spent',
        subject: scope,
        period,
        message: `${money(spent_usd)} of the ${money(limit_usd)} budget is spent (${setting}).`,
      }));
    const week = await this.readings.dailySpend();
    const today = week.pop() ?? 0;
    const average = week.reduce((sum, each) => sum + each, 0) / week.length;
    if (average > 0 && today >= Math.max(average * spendFactor, spendFloor))
      alerts.push({
        alert: 'spend_spike',
        subject: 'total',
        period: new Date().toISOString().slice(0, 10),
        message: `${money(today)} has been spent on models today. The week's average is ${money(average)} a day.`,
      });
    return alerts;
  }
}

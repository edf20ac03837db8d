import type { Config } from '../config/load-config.js';
import type { Environment } from '../config/locations.js';
import type { Stage } from '../gateway/call.js';
import type { CallRecord } from '../gateway/record-stage.js';
import { SpendLedger } from '../llm/spend/spend-ledger.js';
import type { Logger } from '../log/logger.js';
import { stackIfBug } from '../log/unexpected.js';
import { Documents } from '../store/documents.js';
import type { Store } from '../store/open-store.js';
import type { Tables } from '../store/tables.js';
import type { AlertReadings } from '../telemetry/conditions.js';
import type { Otlp } from '../telemetry/otlp.js';
import { Tally } from '../telemetry/tally.js';
import { messageOf } from '../text/message-of.js';
import { HOUR } from '../usage/period.js';
import { UsageRecorder } from '../usage/usage-recorder.js';

export interface ObserverParts extends Pick<AlertReadings, 'servers' | 'backends'> {
  config: () => Config;
  store: Store;
  log: Logger;
}

/** Long enough after a start not to slow it. */
const FIRST_ROLL_UP = 3000;

/** Wires all that watches calls: usage records, metrics, traces and alerts. What is not configured is not loaded. */
export class Observers {
  readonly readings: AlertReadings;
  readonly #recorder: UsageRecorder;
  #otlp: Otlp | undefined;
  #alerts: Promise<{ close(): Promise<void> }> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #rolling: Promise<unknown> | undefined;

  constructor(private readonly parts: ObserverParts) {
    const { store, config, log } = parts;
    const ledger = new SpendLedger(store.db);
    this.#recorder = new UsageRecorder(store.db, () => config().usage.retention, log);
    this.readings = {
      tally: new Tally(),
      servers: parts.servers,
      backends: parts.backends,
      budgets: async () => (await import('../llm/spend/budget-states.js')).budgetStates(ledger, config()),
      dailySpend: () => ledger.dailyTotals(8),
    };
  }

  readonly recordToolCall = (call: CallRecord): void => {
    this.readings.tally.addCall(call);
    this.#recorder.recordToolCall(call);
  };

  readonly recordModelCall = (row: Tables['model_calls']): void => {
    this.readings.tally.addModelCall(row);
    this.#recorder.recordModel('model_calls', row);
  };

  readonly recordModelRequest = (row: Tables['model_requests']): void => {
    this.readings.tally.addDecision(row);
    this.#recorder.recordModel('model_requests', row);
  };

  /** Gives the stage that traces calls, if traces are wanted. */
  async export(env: Environment): Promise<Stage | undefined> {
    const isWanted = ['', 'TRACES_', 'METRICS_'].some((signal) => env[`OTEL_EXPORTER_OTLP_${signal}ENDPOINT`]);
    if (!isWanted || env.OTEL_SDK_DISABLED === 'true') return undefined;
    const { startOtlp } = await import('../telemetry/otlp.js');
    try {
      this.#otlp = startOtlp(env, this.readings, this.parts.log);
    } catch (error) {
      this.parts.log.error(`No telemetry is sent. Check the OTEL_EXPORTER_OTLP variables: ${messageOf(error)}`);
    }
    return this.#otlp?.stage;
  }

  /** For a gateway that stays, and again after each reload. */
  run(): void {
    const { config, store, log } = this.parts;
    if (!this.#timer) this.#rollUpIn(FIRST_ROLL_UP);
    if (config().alerts.webhook)
      this.#alerts ??= import('../telemetry/alerts.js').then(
        ({ Alerts }) =>
          new Alerts({ ...this.readings, log, settings: () => config().alerts, documents: new Documents(store.db) }),
      );
  }

  flush(): Promise<void> {
    return this.#recorder.flush();
  }

  /** Before the servers are stopped, which would look like the end of their faults. */
  async stopAlerts(): Promise<void> {
    await (await this.#alerts)?.close();
  }

  async close(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    await Promise.all([this.flush(), this.#otlp?.close(), this.#rolling]);
  }

  #rollUpIn(wait: number): void {
    const { store, log } = this.parts;
    this.#timer = setTimeout(() => {
      this.#rollUpIn(HOUR);
      this.#rolling = import('../usage/roll-up.js')
        .then(({ rollUp }) => rollUp(store.db, () => this.#timer !== undefined))
        .catch((error: unknown) =>
          log.warn(`Usage could not be summed by day, so reports are slower: ${messageOf(error)}`, stackIfBug(error)),
        );
    }, wait).unref();
  }
}

import { setTimeout as sleep } from 'node:timers/promises';
import type { BackendConfig } from '../config/read-backends.js';
import type { Logger } from '../log/logger.js';
import { Step } from '../log/step.js';
import type { Tables } from '../store/tables.js';
import { isHealthy, type Backend, type Route } from './backends/backend.js';
import { BackendError, classify, type Failure } from './backends/failure.js';
import { finalError, type FailedTry } from './backends/final-error.js';
import { Watch } from './backends/watch.js';
import { ModelError, type RequestOrigin } from './model-request.js';
import type { Provider } from './providers/provider.js';
import { traitsOf } from './providers/traits.js';
import type { Option } from './routing/policy.js';
import type { Budgets, Tab } from './spend/budgets.js';
import { costOf, NO_WORK, type Work } from './spend/prices.js';

/** One request, over all the calls that are made for it. */
export interface ModelRequestContext extends Tab, RequestOrigin {
  /** What it really cost, or `null` once a price is unknown. */
  cost: number | null;
  /** Each try for an answer that came to nothing. */
  attempts: string[];
  failovers: number;
}

export interface Try {
  provider: Provider;
  backend: BackendConfig;
  signal: AbortSignal;
  /** The first token has come. Once it is `shown` to the caller, no other backend may take over. */
  onToken: (shown: boolean, outputTokens: number) => void;
}

export interface Job<T> {
  purpose: Tables['model_calls']['purpose'];
  /** In the order to try them. */
  options: readonly Option[];
  /** The most work that it can be on this backend, and a fair guess at its input. */
  most(backend: BackendConfig): Work;
  inputTokens: number;
  /** Images are billed whole once they are begun. */
  images?: number;
  timeout?: number;
  perform(attempt: Try): Promise<{ value: T; work: Work }>;
}

export interface DispatcherParts {
  budgets: Budgets;
  recordModelCall: (call: Tables['model_calls']) => void;
  redact: (text: string) => string;
  log: Logger;
}

/** A provider that asks for a longer rest than this is not waited for. */
const LONGEST_WAIT = 5000;

export function newRequestContext({ spender, signal, requestId }: RequestOrigin): ModelRequestContext {
  return { spender, signal, requestId, dollars: 0, cost: 0, attempts: [], failovers: 0 };
}

/** Gets a job done by the first backend that can, within budgets, and keeps the books on every try. */
export class Dispatcher {
  constructor(private readonly parts: DispatcherParts) {}

  async run<T>(job: Job<T>, context: ModelRequestContext): Promise<{ value: T; backend: Backend }> {
    const attempts = job.purpose === 'answer' ? context.attempts : [];
    const waiting = job.options.flatMap(({ backend, sites }) =>
      backend.routes(sites).map((route) => ({ backend, route, tries: 0 })),
    );
    const drop = (test: (each: (typeof waiting)[number]) => boolean) =>
      waiting.splice(0, Infinity, ...waiting.filter((each) => !test(each)));
    const failures: FailedTry[] = [];
    const denied: { route: Route; failure: Failure }[] = [];

    for (let next; (next = pick(waiting));) {
      const { backend, route } = next;
      const wait = route.coolUntil - Date.now();
      if (wait > 0) await sleep(wait, undefined, { signal: context.signal });
      context.signal.throwIfAborted();

      const failover = Number(failures.length > 0 && job.purpose === 'answer');
      context.failovers += failover;
      const outcome = await this.#try(job, context, backend, route);
      if ('value' in outcome) {
        // Another key has had the same request answered, so the denial was about the key.
        for (const each of denied)
          if (each.route !== route && each.route.site === route.site)
            backend.fail(each.route, { ...each.failure, kind: 'rejected' }, 0);
        return { value: outcome.value, backend };
      }
      // A backend that a budget rules out was never called.
      if (outcome.overBudget) context.failovers -= failover;
      const { kind, message, retryAfter } = outcome.failure;
      failures.push({ ...outcome.failure, backend: backend.config, label: route.label });
      if (kind === 'denied') denied.push({ route, failure: outcome.failure });
      attempts.push(`${route.label}: ${message}`);
      if (outcome.shown) throw new ModelError('unavailable', `${route.label} failed in mid-answer: ${message}`);

      // AWS answers 403 for credentials that have expired.
      const refreshable = backend.canRefresh && (kind === 'rejected' || outcome.failure.reply?.status === 403);
      const again = next.tries++ === 0 && (refreshable || (kind === 'limited' && retryAfter !== undefined));
      if (refreshable) Object.assign(route, { provider: undefined }, again && { asideUntil: 0 });
      if (outcome.overBudget || kind === 'refused' || kind === 'botched') drop((each) => each.backend === backend);
      else if (kind === 'down') drop((each) => each.route.site === route.site);
      else if (!again) drop((each) => each === next);
    }

    for (const { route } of waiting.filter(({ tries }) => tries === 0))
      attempts.push(`${route.label}: it has asked to be left alone for now`);
    const waits = [
      ...failures.map(({ retryAfter }) => retryAfter),
      ...waiting.map(({ route }) => route.coolUntil - Date.now()),
    ].filter((each) => each !== undefined);
    throw finalError(failures, attempts, waits);
  }

  async #try<T>(
    job: Job<T>,
    context: ModelRequestContext,
    backend: Backend,
    route: Route,
  ): Promise<{ value: T } | { failure: Failure; shown?: boolean; overBudget?: boolean }> {
    const { config } = backend;
    let settle;
    try {
      settle = await this.parts.budgets.reserve(context.spender, config, job.most(config), context);
    } catch (error) {
      if (!(error instanceof ModelError)) throw error;
      return { failure: { kind: 'limited', message: error.message, retryAfter: error.retryAfter }, overBudget: true };
    }

    const { requestId } = context;
    const step =
      requestId === undefined
        ? undefined
        : new Step(this.parts.log, 'Sent to a model', { requestId, backend: config.name, purpose: job.purpose });
    const started = performance.now();
    const watch = new Watch(context.signal, {
      timeout: job.timeout ?? config.timeout,
      firstTokenTimeout: job.purpose === 'answer' ? config.firstTokenTimeout : undefined,
      idleTimeout: config.idleTimeout,
    });
    const book = async (outcome: Tables['model_calls']['outcome'], work: Work, charged = work) => {
      step?.end('The model call ended', { backend: config.name, outcome });
      const cost = work === NO_WORK ? 0 : work.unpriced ? null : (costOf(config, work) ?? null);
      context.cost = cost === null || context.cost === null ? null : context.cost + cost;
      this.parts.recordModelCall({
        at: Date.now(),
        caller: context.spender.callers[0] ?? '',
        server: context.spender.server ?? '',
        backend: config.name,
        tier: config.tier,
        purpose: job.purpose,
        outcome,
        latency_us: Math.round((performance.now() - started) * 1000),
        input_tokens: work.input,
        output_tokens: work.output,
        images: work.images ?? 0,
        cost_usd: cost,
      });
      await settle(charged);
    };

    try {
      route.site.circuit.enter();
      const perform = async () =>
        job.perform({
          provider: await backend.providerOf(route),
          backend: config,
          signal: watch.signal,
          onToken: watch.onToken,
        });
      const { value, work } = await watch.race(perform());
      backend.succeed(route, (watch.firstTokenAt ?? performance.now()) - started);
      await book('ok', work);
      return { value };
    } catch (error) {
      // A provider bills for what it had begun. Where it gives no count, the report has a guess only if tokens were seen.
      const begun = { input: job.inputTokens, output: watch.outputTokens, images: job.images ?? 0 };
      const counted = error instanceof BackendError ? error.tokens : undefined;
      const seen = counted ?? (watch.firstTokenAt === undefined ? NO_WORK : begun);
      await book(context.signal.aborted ? 'cancelled' : 'error', seen, watch.signal.aborted ? begun : seen);
      context.signal.throwIfAborted();
      const failure = classify(error, traitsOf(config), this.parts.redact);
      backend.fail(route, failure, performance.now() - started);
      return { failure, shown: watch.shown };
    } finally {
      watch.stop();
    }
  }
}

/** A healthy route; else one that is known to be failing, as a last resort; else the one that has soonest cooled down. */
function pick<T extends { route: Route }>(waiting: readonly T[]): T | undefined {
  const now = Date.now();
  const free = waiting.filter(({ route }) => route.coolUntil <= now);
  const cooling = waiting.filter(({ route }) => route.coolUntil <= now + LONGEST_WAIT);
  return (
    free.find(({ route }) => isHealthy(route)) ??
    free[0] ??
    cooling.sort((a, b) => a.route.coolUntil - b.route.coolUntil)[0]
  );
}

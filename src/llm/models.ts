import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../config/load-config.js';
import type { BackendConfig } from '../config/read-backends.js';
import type { Sampler, SamplingRequest } from '../gateway/call.js';
import { within } from '../lifetime/deadline.js';
import { RawObject } from '../protocol/raw-object.js';
import { ErrorCode, RpcError } from '../protocol/rpc-error.js';
import { Documents } from '../store/documents.js';
import { durable, type Store } from '../store/open-store.js';
import type { Sealer } from '../store/sealer.js';
import type { BackendStatus } from './backends/backend.js';
import { conversationOf, type Ask } from './conversation.js';
import { DeferredQueue } from './deferred-queue.js';
import { DeferredRequests } from './deferred-requests.js';
import type { Fleet } from './fleet.js';
import { TrainedRouter, type RouterModel } from './learning/trained-router.js';
import { ModelError, type Answer } from './model-request.js';
import type { Router, RouterParts } from './router.js';
import { lookUpListings } from './spend/price-table.js';
import { SpendLedger } from './spend/spend-ledger.js';

export interface ModelsParts extends Pick<
  RouterParts,
  'recordModelCall' | 'recordModelRequest' | 'redact' | 'log' | 'bus'
> {
  config: () => Config;
  /** What is stored for this configuration is kept under this. */
  configFile: string;
  store: Store;
  sealer: Sealer;
}

/** How soon a running gateway uses a router that was trained meanwhile. */
const TRAINED_CHECK = 2000;
const TRAINED_WAIT = 500;

/** The model backends, as the rest of the gateway sees them. The router and its libraries load with the first request. */
export class Models implements Sampler {
  readonly deferred: DeferredQueue;
  #fleet: Fleet | undefined;
  #reading: Promise<void> | undefined;
  #current: { config: Config; router: Promise<Router> } | undefined;
  #trained: { checkedAt: number; version?: number | undefined; router?: TrainedRouter | undefined } = { checkedAt: 0 };

  constructor(private readonly parts: ModelsParts) {
    this.deferred = new DeferredQueue({
      settings: () => parts.config().llm.deferred,
      store: () => new DeferredRequests(durable(parts.store), parts.sealer, parts.configFile),
      ask: async (ask, caller, signal) => summaryOf(await this.ask(ask, caller, signal)),
      log: parts.log,
    });
  }

  get canSample(): boolean {
    return this.has('chat');
  }

  get aliases(): Record<string, string> {
    return this.parts.config().llm.aliases;
  }

  has(use: BackendConfig['use']): boolean {
    return this.parts.config().backends.some((backend) => backend.use === use);
  }

  router(): Promise<Router> {
    const config = this.parts.config();
    const before = this.#current;
    const same =
      before &&
      (before.config === config ||
        isDeepStrictEqual([before.config.llm, before.config.backends], [config.llm, config.backends]));
    this.#current = { config, router: same ? before.router : this.#createRouter(config) };
    return this.#current.router;
  }

  async ask(ask: Ask, caller: string, signal: AbortSignal, requestId?: string): Promise<Answer> {
    return (await this.router()).answer({
      conversation: conversationOf(ask),
      tier: ask.tier,
      spender: { callers: [caller] },
      signal,
      requestId,
    });
  }

  async sample({ server, callers, requestId, params, signal }: SamplingRequest): Promise<RawObject> {
    const { readSampling, samplingResult } = await import('./sampling.js');
    try {
      return RawObject.from(
        samplingResult(
          await (
            await this.router()
          ).answer({ ...readSampling(params.toJSON()), spender: { callers, server }, signal, requestId }),
        ),
      );
    } catch (error) {
      throw error instanceof ModelError
        ? new RpcError(error.kind === 'invalid' ? ErrorCode.invalidParams : ErrorCode.internal, error.message)
        : error;
    }
  }

  /** A backend that has not been used is taken to be ready. */
  status(): BackendStatus[] {
    return this.parts.config().backends.map(({ name, provider, model, tier }) => {
      const live = this.#fleet?.backends.find(({ config }) => config.name === name)?.status();
      return live ?? { name, provider, model, tier, state: 'ready', latency_ms: undefined, error: undefined };
    });
  }

  /** Stores a trained router for this configuration, or with nothing forgets it. */
  async setTrained(model: RouterModel | undefined): Promise<void> {
    const documents = new Documents(durable(this.parts.store));
    await (model ? documents.write(this.#trainedName, model) : documents.remove(this.#trainedName));
  }

  readonly trained = async (): Promise<TrainedRouter | undefined> => {
    if (Date.now() - this.#trained.checkedAt < TRAINED_CHECK) return this.#trained.router;
    // While the store is unavailable or slow, the router that was last read stands.
    await within(
      TRAINED_WAIT,
      (this.#reading ??= this.#readTrained()
        .catch(() => undefined)
        .finally(() => (this.#reading = undefined))),
    );
    return this.#trained.router;
  };

  async #readTrained(): Promise<void> {
    const documents = new Documents(this.parts.store.db);
    const version = await documents.version(this.#trainedName);
    const changed = version !== this.#trained.version;
    const model = changed ? ((await documents.read(this.#trainedName)) as RouterModel | undefined) : undefined;
    this.#trained = {
      checkedAt: Date.now(),
      version,
      router: changed ? model && new TrainedRouter(model) : this.#trained.router,
    };
  }

  async close(): Promise<void> {
    await this.deferred.close();
    this.#fleet?.close();
  }

  get #trainedName(): string {
    return `router ${this.parts.configFile}`;
  }

  async #createRouter({ llm, backends }: Config): Promise<Router> {
    const [{ Router }, { Fleet }] = await Promise.all([import('./router.js'), import('./fleet.js')]);
    const fleet = (this.#fleet ??= new Fleet(() => this.router()));
    fleet.configure(backends);
    const { bus, store } = this.parts;
    const shared =
      bus.isShared && !store.fault
        ? new (await import('./spend/shared-ledger.js')).SharedLedger(bus, new SpendLedger(store.db))
        : undefined;
    await lookUpListings(fleet.backends.map(({ config }) => config));
    return new Router(llm, {
      ...this.parts,
      fleet,
      trained: this.trained,
      documents: () => new Documents(durable(store)),
      ledger: () => shared ?? new SpendLedger(durable(store)),
    });
  }
}

/** An answer, as `ask_llm` and `trunkline ask --json` give it. */
export function summaryOf({ text, backend, tier, layer, model, finish, tokens, cost, cached }: Answer): object {
  return {
    text,
    backend,
    tier,
    layer,
    model,
    finish: finish.unified,
    input_tokens: tokens.input,
    output_tokens: tokens.output,
    cost_usd: cost,
    cached,
  };
}

import type { Region } from '../../config/backend-schema.js';
import type { BackendConfig } from '../../config/read-backends.js';
import { modelFetch, type ModelFetch } from '../providers/model-fetch.js';
import { createProvider, type Provider } from '../providers/provider.js';
import { Circuit } from './circuit.js';
import type { Failure } from './failure.js';

/** A backend in one region. */
export interface Site {
  region: Region;
  circuit: Circuit;
  http?: ModelFetch;
  routes: Route[];
}

/** A site, with one key. */
export interface Route {
  /** Names it in an error, without its key. */
  label: string;
  site: Site;
  key: string | undefined;
  /** The provider has asked to be left alone until then. */
  coolUntil: number;
  /** It was turned down, and is a last resort until then. */
  asideUntil: number;
  /** In a row. They show in its status, and keep no request away. */
  denials: number;
  provider?: Promise<Provider> | undefined;
}

export interface BackendStatus {
  name: string;
  provider: string;
  model: string;
  tier: string;
  state: 'ready' | 'degraded' | 'down';
  latency_ms: number | undefined;
  error: string | undefined;
}

const DEFAULT_COOLING = 5000;
const SET_ASIDE_FOR = 600_000;
const DENIALS_TO_SHOW = 3;
/** How much of the rolling latency one new answer makes up. */
const RECENCY = 0.2;

/** One configured backend, and what is known of its health. */
export class Backend {
  readonly sites: Site[];
  /** Rolling, in milliseconds. */
  latency: number | undefined;
  #lastError: string | undefined;
  #turn = 0;

  constructor(readonly config: BackendConfig) {
    const keys = config.keys.length > 0 ? config.keys : [undefined];
    this.sites = config.regions.map((region) => {
      const site: Site = { region, circuit: new Circuit(), routes: [] };
      site.routes = keys.map((key, index) => {
        const label = [
          config.name,
          config.regions.length > 1 && `in ${String(region.name)}`,
          keys.length > 1 && `with key ${index + 1}`,
        ]
          .filter(Boolean)
          .join(' ');
        return { label, site, key, coolUntil: 0, asideUntil: 0, denials: 0 };
      });
      return site;
    });
  }

  /** Whether its credentials come from a chain that can give fresh ones. */
  get canRefresh(): boolean {
    return this.config.keys.length === 0 && /^(?:vertex|bedrock)/.test(this.config.provider);
  }

  /** Regions in their order, and in each the keys by turns. */
  routes(sites: readonly Site[]): Route[] {
    const turn = this.#turn++;
    return sites.flatMap(({ routes }) => routes.map((_, index) => routes[(turn + index) % routes.length] as Route));
  }

  providerOf(route: Route): Promise<Provider> {
    const { config: backend } = this;
    const { region } = route.site;
    const create = async () => {
      const { fetch } = (route.site.http ??= modelFetch({ address: region.address, caFile: backend.caFile }));
      const baseURL = (region.baseUrl ?? backend.baseUrl)?.replace(/\/+$/, '');
      return createProvider({ backend, region, baseURL, apiKey: route.key, headers: backend.headers, fetch });
    };
    return (route.provider ??= create().catch((error: unknown) => {
      route.provider = undefined;
      throw error;
    }));
  }

  succeed(route: Route, milliseconds: number): void {
    route.site.circuit.succeed();
    route.asideUntil = 0;
    route.denials = 0;
    this.#note(milliseconds);
  }

  fail(route: Route, { kind, message, retryAfter }: Failure, milliseconds: number): void {
    if (kind === 'refused' || kind === 'botched' || kind === 'denied') route.site.circuit.encourage();
    if (kind === 'refused' || kind === 'botched') return;
    this.#lastError = message;
    if (kind === 'denied') route.denials++;
    if (kind === 'rejected') route.asideUntil = Date.now() + SET_ASIDE_FOR;
    if (kind === 'limited' || retryAfter !== undefined) route.coolUntil = Date.now() + (retryAfter ?? DEFAULT_COOLING);
    if (kind !== 'down') return;
    route.site.circuit.fail();
    // A quick failure must not make it look fast.
    if (milliseconds > (this.latency ?? 0)) this.#note(milliseconds);
  }

  status(): BackendStatus {
    const { name, provider, model, tier } = this.config;
    const routes = this.sites.flatMap((site) => site.routes);
    const healthy = routes.filter((route) => isHealthy(route) && route.coolUntil <= Date.now()).length;
    const denying = routes.some(({ denials }) => denials >= DENIALS_TO_SHOW);
    const state = healthy === routes.length && !denying ? 'ready' : healthy > 0 ? 'degraded' : 'down';
    return {
      name,
      provider,
      model,
      tier,
      state,
      latency_ms: this.latency && Math.round(this.latency),
      error: state === 'ready' ? undefined : this.#lastError,
    };
  }

  /** Lets the requests under way finish. */
  async close(): Promise<void> {
    await Promise.allSettled(this.sites.flatMap(({ http }) => http?.close() ?? []));
  }

  #note(milliseconds: number): void {
    this.latency = this.latency === undefined ? milliseconds : this.latency + RECENCY * (milliseconds - this.latency);
  }
}

export function isHealthy({ site, asideUntil }: Route): boolean {
  return site.circuit.state !== 'open' && asideUntil <= Date.now();
}

import { isDeepStrictEqual } from 'node:util';
import type { BackendConfig } from '../config/read-backends.js';
import { startTimer } from '../lifetime/deadline.js';
import { Backend, type Site } from './backends/backend.js';
import { probeFreely } from './backends/probe.js';

/** The backends, which keep their health across a reload that does not change them. */
export class Fleet {
  #backends: Backend[] = [];
  #probing: NodeJS.Timeout | undefined;

  /** `catchUp` calls `configure` if the configuration has changed. */
  constructor(private readonly catchUp: () => Promise<unknown>) {}

  get backends(): readonly Backend[] {
    return this.#backends;
  }

  configure(configs: readonly BackendConfig[]): void {
    const before = this.#backends;
    this.#backends = configs.map(
      (config) => before.find((backend) => isDeepStrictEqual(backend.config, config)) ?? new Backend(config),
    );
    for (const backend of before) if (!this.#backends.includes(backend)) void backend.close();
    this.stopProbing();
  }

  /** Probes the sites that policy permits, until it is stopped. `byGenerating` is the probe that is not free. */
  keepProbing(
    interval: number,
    options: readonly { backend: Backend; sites: readonly Site[] }[],
    byGenerating: (backend: Backend, site: Site) => Promise<unknown>,
  ): void {
    const round = async () => {
      // With no request since a reload, these backends may be gone or forbidden by now.
      const timer = this.#probing;
      await this.catchUp().catch(() => undefined);
      if (this.#probing !== timer) return;
      for (const { backend, sites } of options) {
        const { probe, use } = backend.config;
        for (const site of probe === 'off' ? [] : sites)
          (probe === 'generate' && use === 'chat' ? byGenerating(backend, site) : probeFreely(backend, site)).catch(
            () => undefined,
          );
      }
      this.#probing?.refresh();
    };
    this.#probing ??= startTimer(interval, () => void round())?.unref();
  }

  stopProbing(): void {
    clearTimeout(this.#probing);
    this.#probing = undefined;
  }

  close(): void {
    this.configure([]);
  }
}

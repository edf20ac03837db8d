import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../config/load-config.js';
import type { Endpoint } from '../rest/endpoint.js';
import type { Source } from './source.js';

/**
 * What a feature adds to a gateway. Each is made in its folder's `feature.ts`, which every start loads, so that file
 * imports the rest on demand. `Node` is what its endpoints need from a gateway that is listening.
 */
export interface Feature<Node = unknown> {
  /**
   * Loads what a configuration needs for the feature's built-in tools, or gives nothing if it turns them off. The
   * function that it gives is called once that configuration is in force, and must not fail.
   */
  prepareSource?(config: Config): Promise<SourceMaker | undefined> | SourceMaker | undefined;
  /** Called with the first request to the REST API. */
  endpoints?: (node: Node) => Promise<Endpoint[]>;
}

export type SourceMaker = () => Source;

/** Keeps a source for as long as what it was made from is the same, so that a reload announces only real changes. */
export class SourceCache {
  #kept: { from: unknown; source: Source } | undefined;

  get(from: unknown, make: SourceMaker): Source {
    if (!this.#kept || !isDeepStrictEqual(this.#kept.from, from)) this.#kept = { from, source: make() };
    return this.#kept.source;
  }
}

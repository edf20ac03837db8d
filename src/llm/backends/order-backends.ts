import type { LlmSettings } from '../../config/llm-schema.js';
import type { Backend } from './backend.js';

export type Strategy = LlmSettings['tiers']['local']['strategy'];

/** How often `fastest` tries another backend first, without which a slow one could never show that it has recovered. */
const EXPLORATION = 0.05;

/** One tier's backends, in the order to try them. */
export function orderBackends<T extends { backend: Backend }>(
  options: readonly T[],
  strategy: Strategy,
  costOf: (backend: Backend) => number,
): T[] {
  if (options.length < 2 || strategy === 'ordered') return [...options];
  const exploring = Math.random() < EXPLORATION;
  const rank = (backend: Backend) => {
    if (strategy === 'cheapest') return costOf(backend);
    // An exponential draw over the weight comes first in proportion to the weight.
    if (strategy === 'weighted') return -Math.log(Math.random()) / backend.config.weight;
    return exploring ? Math.random() : (backend.latency ?? 0);
  };
  return options
    .map((option) => ({ option, rank: rank(option.backend) }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ option }) => option);
}

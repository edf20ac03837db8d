import type { Price } from '../../config/backend-schema.js';
import type { BackendConfig } from '../../config/read-backends.js';
import type { Tokens } from '../model-request.js';

export interface Work extends Tokens {
  images?: number;
}

export const NO_WORK: Work = { input: 0, output: 0 };

/** Your own hardware is free unless you say otherwise. A cloud backend with no price has an unknown one. */
export function priceOf({ price, tier }: BackendConfig): Price | undefined {
  return price ?? (tier === 'cloud' ? undefined : {});
}

/** In US dollars. */
export function costOf({ input = 0, output = 0, cachedInput = input, image = 0 }: Price, work: Work): number {
  const cached = work.cachedInput ?? 0;
  return (
    ((work.input - cached) * input + cached * cachedInput + work.output * output) / 1e6 + (work.images ?? 0) * image
  );
}

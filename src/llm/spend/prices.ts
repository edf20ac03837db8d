import type { Price } from '../../config/backend-schema.js';
import type { BackendConfig } from '../../config/read-backends.js';
import type { Tokens } from '../model-request.js';
import { listingOf } from './price-table.js';

export interface Work extends Tokens {
  images?: number;
  /** In US dollars, for what is not priced by the token, such as a vendor's web searches. */
  fees?: number;
  /** It has a part whose price we do not know. */
  unpriced?: boolean;
  /** In a reservation: the field or tool for which no bound can be given. */
  unbounded?: string | undefined;
}

export const NO_WORK: Work = { input: 0, output: 0 };

/** In US dollars: at its own `price`, else free on your own hardware, else by the price table, else unknown. */
export function costOf(backend: BackendConfig, work: Work): number | undefined {
  if (backend.price) return costAt(backend.price, work);
  if (backend.tier !== 'cloud') return costAt({}, work);
  const listed = listingOf(backend)?.priceFor(work.input);
  // A reservation that is given back was no request.
  return listed && costAt(listed, work) + (work.input > 0 ? listed.request : 0);
}

export function costAt(price: Price, work: Work): number {
  const {
    input = 0,
    output = 0,
    cachedInput = input,
    cacheWrite = input,
    cacheWrite1h = cacheWrite,
    image = 0,
  } = price;
  const tokens = consistent(work);
  const perMillion =
    (tokens.input - tokens.cachedInput - tokens.cacheWrite) * input +
    tokens.cachedInput * cachedInput +
    (tokens.cacheWrite - tokens.cacheWrite1h) * cacheWrite +
    tokens.cacheWrite1h * cacheWrite1h +
    tokens.output * output;
  return perMillion / 1e6 + (work.images ?? 0) * image + (work.fees ?? 0);
}

/** The counts are the vendor's, and no part may be larger than its whole. */
function consistent({ input, output, ...cache }: Tokens): Record<keyof Tokens, number> {
  const cachedInput = Math.min(cache.cachedInput ?? 0, input);
  const cacheWrite = Math.min(cache.cacheWrite ?? 0, input - cachedInput);
  return { input, output, cachedInput, cacheWrite, cacheWrite1h: Math.min(cache.cacheWrite1h ?? 0, cacheWrite) };
}

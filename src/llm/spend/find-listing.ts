// The library fetches newer data only through `updatePrices`, which is never called.
import { calcPrice, findProvider, type ModelPrice, type PriceCalculation } from '@pydantic/genai-prices';
import type { BackendConfig } from '../../config/read-backends.js';
import { traitsOf } from '../providers/traits.js';
import type { Listing } from './price-table.js';

export function findListing(backend: BackendConfig): Listing | undefined {
  const found = findModel(backend);
  // A model with no price for tokens is sold some other way, and is not known to be free.
  if (found?.model_price.input_mtok === undefined) return undefined;
  // The library's own arithmetic is too slow for every call, so it is only asked which prices hold now.
  let current = { prices: found.model_price, minute: minuteNow() };
  return {
    contextTokens: found.model.context_window,
    priceFor(inputTokens) {
      if (current.minute !== minuteNow())
        current = { prices: (findModel(backend) ?? found).model_price, minute: minuteNow() };
      const rate = (key: string) => rateOf(current.prices[key], inputTokens);
      return {
        input: rate('input_mtok'),
        output: rate('output_mtok'),
        cachedInput: rate('cache_read_mtok'),
        cacheWrite: rate('cache_write_mtok'),
        cacheWrite1h: rate('cache_write_1h_mtok'),
        request: (rate('requests_kcount') ?? 0) / 1000,
      };
    },
  };
}

/** Some prices change with the date or the time of day. */
function minuteNow(): number {
  return Math.floor(Date.now() / 60_000);
}

/** A long input raises the price of every token of its request. */
function rateOf(price: ModelPrice[string], inputTokens: number): number | undefined {
  if (typeof price !== 'object') return price;
  return (
    price.tiers.toSorted((a, b) => b.start - a.start).find(({ start }) => inputTokens > start)?.price ?? price.base
  );
}

/** The vendor at its address decides. At an address that the table does not know, such as a proxy's, the model's maker does. */
function findModel(backend: BackendConfig): PriceCalculation | null {
  const { provider, model, regions, baseUrl } = backend;
  const { pricedAs } = traitsOf(backend);
  if (pricedAs === undefined) return null;
  const providerApiUrl = regions[0]?.baseUrl ?? baseUrl;
  if (providerApiUrl === undefined) return calcPrice({}, model, { providerId: pricedAs });
  if (findProvider({ providerApiUrl })) return calcPrice({}, model, { providerApiUrl });
  return calcPrice({}, model, provider === 'openai' || provider === 'anthropic' ? {} : { providerId: pricedAs });
}

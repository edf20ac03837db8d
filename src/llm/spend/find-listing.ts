// The library fetches newer data only through `updatePrices`, which is never called.
import { calcPrice, findProvider, type PriceCalculation } from '@pydantic/genai-prices';
import type { BackendConfig } from '../../config/read-backends.js';
import { traitsOf } from '../providers/traits.js';
import type { Listing } from './price-table.js';

export function findListing(backend: BackendConfig): Listing | undefined {
  const found = findModel(backend);
  // A model with no price for tokens is sold some other way, and is not known to be free.
  if (found?.model_price.input_mtok === undefined) return undefined;
  // With one model to match, no call searches the table again.
  const provider = { ...found.provider, models: [found.model] };
  return {
    contextTokens: found.model.context_window,
    costOf({ input, output, cachedInput = 0, cacheWrite = 0, cacheWrite1h = 0 }) {
      const usage = {
        input_tokens: input,
        output_tokens: output,
        cache_read_tokens: cachedInput,
        cache_write_tokens: cacheWrite,
        cache_write_1h_tokens: cacheWrite1h,
      };
      return (calcPrice(usage, backend.model, { provider }) as PriceCalculation).total_price;
    },
  };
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

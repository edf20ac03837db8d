import type { Price } from '../../config/backend-schema.js';
import type { BackendConfig } from '../../config/read-backends.js';

/** What the table knows of one model. */
export interface Listing {
  contextTokens: number | undefined;
  /** The price now, for an input of this length. `request` is a fee for each call, in US dollars. */
  priceFor: (inputTokens: number) => Price & { request: number };
}

const listings = new WeakMap<BackendConfig, Listing>();

/** Loads the table only if one of these backends has a use for it. `listingOf` then knows them. */
export async function lookUpListings(backends: readonly BackendConfig[]): Promise<void> {
  const wanting = backends.filter(
    ({ tier, use, provider, price, contextTokens }) =>
      tier === 'cloud' && use !== 'images' && provider !== 'ollama' && !(price && contextTokens),
  );
  if (wanting.length === 0) return;
  const { findListing } = await import('./find-listing.js');
  for (const backend of wanting) {
    const listing = findListing(backend);
    if (listing) listings.set(backend, listing);
  }
}

export function listingOf(backend: BackendConfig): Listing | undefined {
  return listings.get(backend);
}

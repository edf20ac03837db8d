import type { BackendConfig } from '../../config/read-backends.js';
import type { Tokens } from '../model-request.js';

/** The release of @pydantic/genai-prices that is bundled. Its data carries no date, so this is the day it was published. */
export const PRICE_TABLE = { version: '0.1.13', date: '2026-10-15' };

/** What the table knows of one model. */
export interface Listing {
  contextTokens: number | undefined;
  /** In US dollars, at today's prices. */
  costOf: (tokens: Tokens) => number;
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

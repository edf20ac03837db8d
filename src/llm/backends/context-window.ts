import type { BackendConfig } from '../../config/read-backends.js';
import type { Profile } from '../routing/profile.js';
import { listingOf } from '../spend/price-table.js';

/** How many tokens it holds: as configured, else as the price table has it. */
export function windowOf(backend: BackendConfig): number | undefined {
  return backend.contextTokens ?? listingOf(backend)?.contextTokens;
}

/** How much of a window a request is taken to need. An answer seldom takes all the room that it is allowed. */
export function neededOf(window: number, inputTokens: number, outputLimit = 0): number {
  return inputTokens + Math.min(outputLimit, window / 4);
}

/** The output limit, lowered to the room that the input leaves. vLLM and others refuse a limit that cannot fit. */
export function fitOutputLimit(
  backend: BackendConfig,
  { tokens, mostTokens }: Pick<Profile, 'tokens' | 'mostTokens'>,
  limit: number,
): number {
  const window = windowOf(backend);
  // Such a request is sent only in case the table is wrong, so it goes as it is.
  if (window === undefined || neededOf(window, tokens, limit) > window) return limit;
  // The safe bound leaves a long input no room. Half of what the guess leaves is then kept for the guess being low.
  return Math.min(limit, Math.max(window - mostTokens, Math.ceil((window - tokens) / 2)));
}

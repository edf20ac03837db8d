import type { BackendConfig } from '../../../config/read-backends.js';
import { isRecord } from '../../../protocol/raw-object.js';
import { BackendError } from '../../backends/failure.js';
import type { Profile } from '../../routing/profile.js';
import type { ModelDetails } from './api.js';

/** Ollama's default on a machine with under 24 GiB of video memory. */
export const DEFAULT_WINDOW = 4096;
/** The room that is made for an answer with no limit, and the most that is made for any. Each token of a window takes memory. */
const USUAL_ANSWER = 2048;
const LONGEST_ANSWER = 8192;
/** Allows for the count of tokens being a guess. */
const MARGIN = 1.25;

export interface WindowNeed {
  backend: BackendConfig;
  details: ModelDetails;
  profile: Pick<Profile, 'tokens' | 'mostTokens'>;
  outputLimit: number | undefined;
  loadedWindow: () => Promise<number | undefined>;
}

/**
 * The values of `num_ctx` to try, where `undefined` leaves it to Ollama. A later one is for when Ollama counts more tokens
 * than we guessed. Any change of size makes it load the model again, so sizes double and a loaded one is kept.
 */
export async function windowsToTry(need: WindowNeed): Promise<(number | undefined)[]> {
  const { backend, details, profile, outputLimit = USUAL_ANSWER } = need;
  const configured = configuredWindow(backend);
  const most = Math.min(configured ?? Infinity, details.longestWindow ?? Infinity);
  if (profile.tokens > most)
    throw new BackendError('refused', `it holds ${most} tokens, and this is about ${profile.tokens}`);
  if (details.isHosted) return [undefined];
  if (configured) return [most];

  const loaded = await need.loadedWindow();
  const wanted = Math.min(most, profile.tokens * MARGIN + Math.min(outputLimit, LONGEST_ANSWER));
  let size = loaded || (details.ownWindow ?? DEFAULT_WINDOW);
  const sizes: (number | undefined)[] = size >= wanted ? [loaded] : [];
  while (size < most && (size < wanted || size < profile.mostTokens)) {
    size = Math.min(most, size * 2);
    if (size >= wanted) sizes.push(size);
  }
  return sizes;
}

export function configuredWindow({ extraBody, contextTokens }: BackendConfig): number | undefined {
  return (isRecord(extraBody?.options) && Number(extraBody.options.num_ctx)) || contextTokens;
}

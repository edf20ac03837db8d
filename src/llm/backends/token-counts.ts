import type { LanguageModelV3Usage } from '@ai-sdk/provider';
import type { Generation, Tokens } from '../model-request.js';
import { estimateTokens } from '../routing/profile.js';

/** The counts of cache writes that the libraries leave in the vendor's own shape. */
interface RawUsage {
  /** OpenAI and OpenRouter. */
  prompt_tokens_details?: { cache_write_tokens?: number } | null;
  /** Anthropic. */
  cache_creation?: { ephemeral_1h_input_tokens?: number } | null;
  /** Bedrock. */
  cacheDetails?: { ttl: string; inputTokens: number }[] | null;
}

/** The provider's counts, with a guess in place of a total that it did not give. */
export function tokensOf(
  { inputTokens, outputTokens, raw }: LanguageModelV3Usage,
  estimatedInput: number,
  said: Pick<Generation, 'text' | 'reasoning' | 'toolCalls'>,
): Tokens {
  const { prompt_tokens_details: details, cache_creation: creation, cacheDetails } = (raw ?? {}) as RawUsage;
  const input = countOf(inputTokens.total) ?? estimatedInput;
  const cachedInput = Math.min(countOf(inputTokens.cacheRead) ?? 0, input);
  const written = inputTokens.cacheWrite ?? details?.cache_write_tokens;
  const forAnHour =
    creation?.ephemeral_1h_input_tokens ??
    (Array.isArray(cacheDetails) ? cacheDetails.find((each) => each.ttl === '1h')?.inputTokens : undefined);
  return {
    input,
    output:
      countOf(outputTokens.total) ??
      estimateTokens(said.text + said.reasoning + said.toolCalls.map((call) => call.input).join('')),
    cachedInput,
    cacheWrite: Math.min(countOf(written) ?? 0, input - cachedInput),
    cacheWrite1h: countOf(forAnHour),
  };
}

/** A provider's count, if it can be one. Any other would credit a budget, or be refused by the store. */
export function countOf(count: number | undefined): number | undefined {
  return count !== undefined && count >= 0 && count < 2 ** 31 ? Math.ceil(count) : undefined;
}

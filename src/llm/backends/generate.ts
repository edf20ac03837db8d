import type {
  LanguageModelV3,
  LanguageModelV3GenerateResult,
  LanguageModelV3Usage,
  SharedV3ProviderMetadata,
} from '@ai-sdk/provider';
import type { Conversation, Generation, Piece, Tokens } from '../model-request.js';
import { estimateTokens } from '../routing/profile.js';

export interface Generating {
  signal: AbortSignal;
  /** What the input is taken to be if the provider does not count it. */
  inputTokens: number;
  /** With this, the answer is fetched as a stream. */
  onPiece?: ((piece: Exclude<Piece, { type: 'start' }>) => Promise<void> | undefined) | undefined;
}

/** One call to one model. */
export async function generate(
  model: LanguageModelV3,
  conversation: Conversation,
  { signal, inputTokens, onPiece }: Generating,
): Promise<Generation> {
  const options = { ...conversation, abortSignal: signal };
  if (!onPiece) return fromResult(await model.doGenerate(options), inputTokens);

  const said: Pick<Generation, 'text' | 'reasoning' | 'toolCalls'> = { text: '', reasoning: '', toolCalls: [] };
  let ending: Omit<Generation, keyof typeof said> | undefined;
  for await (const part of (await model.doStream(options)).stream) {
    if (part.type === 'error') throw part.error;
    if ((part.type === 'text-delta' || part.type === 'reasoning-delta') && part.delta !== '') {
      const type = part.type === 'text-delta' ? 'text' : 'reasoning';
      said[type] += part.delta;
      await onPiece({ type, text: part.delta });
    } else if (part.type === 'tool-input-start') {
      // A call is handed on whole, but its start is the first token.
      await onPiece({ type: 'text', text: '' });
    } else if (part.type === 'tool-call') {
      const call = { id: part.toolCallId, name: part.toolName, input: part.input || '{}' };
      said.toolCalls.push(call);
      await onPiece({ type: 'tool', call });
    } else if (part.type === 'finish' && part.finishReason.raw !== undefined) {
      ending = {
        finish: part.finishReason,
        stopSequence: stopSequenceOf(part.providerMetadata),
        tokens: tokensOf(part.usage, inputTokens, said),
      };
    }
  }
  if (!ending) throw new Error('the stream ended before the answer did');
  return { ...said, ...ending };
}

function fromResult(
  { content, finishReason, usage, providerMetadata, response }: LanguageModelV3GenerateResult,
  inputTokens: number,
): Generation {
  const textOf = (type: 'text' | 'reasoning') => content.map((part) => (part.type === type ? part.text : '')).join('');
  const toolCalls = content.flatMap((part) =>
    part.type === 'tool-call' ? { id: part.toolCallId, name: part.toolName, input: part.input || '{}' } : [],
  );
  const said = { text: textOf('text'), reasoning: textOf('reasoning'), toolCalls };
  return {
    ...said,
    finish: finishReason,
    stopSequence: stopSequenceOf(providerMetadata),
    tokens: tokensOf(usage, inputTokens, said),
    body: response?.body,
  };
}

function tokensOf(
  { inputTokens, outputTokens }: LanguageModelV3Usage,
  estimatedInput: number,
  said: Pick<Generation, 'text' | 'reasoning' | 'toolCalls'>,
): Tokens {
  const input = countOf(inputTokens.total) ?? estimatedInput;
  return {
    input,
    output:
      countOf(outputTokens.total) ??
      estimateTokens(said.text + said.reasoning + said.toolCalls.map(({ input }) => input).join('')),
    cachedInput: Math.min(countOf(inputTokens.cacheRead) ?? 0, input),
  };
}

/** A provider's count, if it can be one. Any other would credit a budget, or be refused by the store. */
export function countOf(count: number | undefined): number | undefined {
  return count !== undefined && count >= 0 && count < 2 ** 31 ? Math.ceil(count) : undefined;
}

function stopSequenceOf(metadata: SharedV3ProviderMetadata | undefined): string | undefined {
  const sequence = metadata?.anthropic?.stopSequence ?? metadata?.bedrock?.stopSequence;
  return typeof sequence === 'string' ? sequence : undefined;
}

import type {
  LanguageModelV3,
  LanguageModelV3FinishReason,
  LanguageModelV3GenerateResult,
  LanguageModelV3ToolCall,
  SharedV3ProviderMetadata,
} from '@ai-sdk/provider';
import type { Conversation, Generation, Piece, Thought, ToolCall } from '../model-request.js';
import { isWorthKeeping, ToolCallQueue } from '../pieces.js';
import { errorIn } from '../providers/error-in.js';
import { BackendError } from './failure.js';
import { tokensOf } from './token-counts.js';

export interface Generating {
  signal: AbortSignal;
  /** What the input is taken to be if the provider does not count it. */
  inputTokens: number;
  /** With this, the answer is fetched as a stream. */
  onPiece?: ((piece: Exclude<Piece, { type: 'start' }>) => Promise<void> | undefined) | undefined;
}

/** The finish reasons of OpenRouter, DeepSeek, Gemini and Bedrock that mean there is no answer. */
export const FAILED =
  /^(?:error|insufficient_system_resource|malformed_\w+|unexpected_tool_call|too_many_tool_calls|missing_thought_signature)$/i;

/** In characters, which is some two million tokens. A translated answer is kept whole, and Responses sends it five times. */
const LONGEST_ANSWER = 8_000_000;

/** One call to one model. */
export async function generate(
  model: LanguageModelV3,
  conversation: Conversation,
  { signal, inputTokens, onPiece }: Generating,
): Promise<Generation> {
  const options = { ...conversation, abortSignal: signal };
  if (!onPiece) return fromResult(await model.doGenerate(options).then(undefined, throwVendorsError), inputTokens);

  const said: Pick<Generation, 'text' | 'reasoning' | 'toolCalls'> = { text: '', reasoning: '', toolCalls: [] };
  const thoughts: Thought[] = [];
  const calls = new ToolCallQueue();
  // Whatever comes in the middle of a call's arguments follows them.
  const delayed: Parameters<typeof onPiece>[0][] = [];
  const send = async (pieces: typeof delayed) => {
    for (const piece of pieces) await onPiece(piece);
    if (!calls.isBusy) for (const piece of delayed.splice(0)) await onPiece(piece);
  };
  const say = (piece: (typeof delayed)[number]) => {
    delayed.push(piece);
    return send(calls.interrupt());
  };
  let ending: Omit<Generation, keyof typeof said> | undefined;
  let length = 0;
  for await (const part of (await model.doStream(options)).stream) {
    if (part.type === 'error') throw part.error;
    if ('delta' in part) length += part.delta.length;
    if (length > LONGEST_ANSWER) throw new Error(`its answer is longer than ${LONGEST_ANSWER} characters`);
    if (part.type === 'reasoning-start') thoughts.push({ text: '' });
    const thought = thoughts.at(-1);
    if (
      thought &&
      (part.type === 'reasoning-start' || part.type === 'reasoning-delta' || part.type === 'reasoning-end')
    ) {
      if (part.type === 'reasoning-delta') thought.text += part.delta;
      Object.assign(thought, proofOf(part.providerMetadata));
      if (part.type === 'reasoning-end' && isWorthKeeping(thought)) await say({ type: 'thought', thought });
    }
    if ((part.type === 'text-delta' || part.type === 'reasoning-delta') && part.delta !== '') {
      const type = part.type === 'text-delta' ? 'text' : 'reasoning';
      said[type] += part.delta;
      await say({ type, text: part.delta });
    } else if (part.type === 'tool-input-start') {
      await send(calls.start(part.id, part.toolName));
    } else if (part.type === 'tool-input-delta') {
      await send(calls.input(part.id, part.delta));
    } else if (part.type === 'tool-call') {
      const call = toolCallOf(part);
      said.toolCalls.push(call);
      await send(calls.end(call));
    } else if (part.type === 'finish' && hasEnded(part.finishReason)) {
      ending = {
        finish: part.finishReason,
        stopSequence: textIn(part.providerMetadata, 'stopSequence'),
        tokens: tokensOf(part.usage, inputTokens, said),
      };
      requireAnswer(ending, part.providerMetadata);
    }
  }
  if (!ending) throw new Error('the stream ended before the answer did');
  return { ...said, thoughts, ...ending };
}

/** The libraries say `other`, with no reason, of a stream that was cut. On Responses a complete answer has no reason either. */
function hasEnded({ unified, raw }: LanguageModelV3FinishReason): boolean {
  return raw !== undefined || unified !== 'other';
}

function fromResult(
  { content, finishReason, usage, providerMetadata, response }: LanguageModelV3GenerateResult,
  inputTokens: number,
): Generation {
  const textOf = (type: 'text' | 'reasoning') => content.map((part) => (part.type === type ? part.text : '')).join('');
  const toolCalls = content.filter((part) => part.type === 'tool-call').map(toolCallOf);
  const thoughts = content
    .filter((part) => part.type === 'reasoning')
    .map(({ text, providerMetadata: metadata }) => ({ text, ...proofOf(metadata) }));
  const said = { text: textOf('text'), reasoning: textOf('reasoning'), toolCalls };
  const generation = {
    ...said,
    thoughts,
    finish: finishReason,
    stopSequence: textIn(providerMetadata, 'stopSequence'),
    tokens: tokensOf(usage, inputTokens, said),
    body: response?.body,
  };
  requireAnswer(generation, providerMetadata);
  return generation;
}

function toolCallOf({ toolCallId, toolName, input, providerMetadata }: LanguageModelV3ToolCall): ToolCall {
  const signature = textIn(providerMetadata, 'thoughtSignature');
  return { id: toolCallId, name: toolName, input: input || '{}', ...(signature && { signature }) };
}

function proofOf(metadata: SharedV3ProviderMetadata | undefined): Omit<Thought, 'text'> {
  const signature = textIn(metadata, 'signature');
  const redacted = textIn(metadata, 'redactedData') ?? textIn(metadata, 'redactedContent');
  const encrypted = textIn(metadata, 'reasoningEncryptedContent');
  return {
    ...(signature && { signature }),
    ...(redacted && { redacted }),
    ...(encrypted && { encrypted, itemId: textIn(metadata, 'itemId') }),
  };
}

/** Each library keeps its metadata under its own provider's name. */
function textIn(metadata: SharedV3ProviderMetadata = {}, key: string): string | undefined {
  return Object.values(metadata)
    .map((each) => each[key])
    .find((value) => typeof value === 'string');
}

/** Several vendors report a failure as the reason that an answer ended, with status 200. */
function requireAnswer(
  { finish, tokens }: Pick<Generation, 'finish' | 'tokens'>,
  metadata: SharedV3ProviderMetadata | undefined,
): void {
  if (finish.unified !== 'error' && !FAILED.test(finish.raw ?? '')) return;
  const detail = textIn(metadata, 'finishMessage') ?? textIn(metadata, 'error');
  throw new BackendError(
    'botched',
    `its answer ended with ${finish.raw ?? 'an error'}${detail ? `: ${detail}` : ''}`,
    tokens,
  );
}

/** A library takes an error that came with status 200 for a reply in the wrong shape. */
function throwVendorsError(error: unknown): never {
  const { statusCode, responseBody } = (error ?? {}) as { statusCode?: number; responseBody?: string };
  throw (statusCode === 200 && errorIn(responseBody)) || error;
}

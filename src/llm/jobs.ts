import type { LanguageModelV3Prompt } from '@ai-sdk/provider';
import type { BackendConfig } from '../config/read-backends.js';
import { countOf, generate, type Generating } from './backends/generate.js';
import type { Job } from './dispatcher.js';
import type { Conversation, Generation } from './model-request.js';
import { isStrictSchema } from './providers/strict-schema.js';
import type { Option } from './routing/policy.js';
import { estimateTokens, type Profile } from './routing/profile.js';
import { costOf, priceOf } from './spend/prices.js';

export interface Chat {
  conversation: Conversation;
  profile: Profile;
  /** Goes before the conversation's own system prompt. */
  systemFor?: (backend: BackendConfig) => string | undefined;
  /** Gives the sink for one backend's stream, if its answer is to be shown as it comes. */
  sinkFor?: ((backend: BackendConfig) => Generating['onPiece']) | undefined;
}

export interface ImageRequest {
  prompt: string;
  count: number;
  size?: string | undefined;
  seed?: number | undefined;
}

/** Within every provider's limit for one call. */
const EMBEDDING_BATCH = 64;
/** A document's size says little about its tokens, so it may fill a backend's context, which is taken to be this. */
const USUAL_CONTEXT = 200_000;

export function chatJob(
  purpose: Job<unknown>['purpose'],
  options: readonly Option[],
  { conversation, profile, systemFor, sinkFor }: Chat,
): Job<Generation> {
  return {
    purpose,
    options,
    inputTokens: profile.tokens,
    most: (backend) => ({
      input:
        profile.mostTokens +
        Math.min(profile.documentSize, backend.contextTokens ?? USUAL_CONTEXT) +
        Buffer.byteLength(systemFor?.(backend) ?? ''),
      output: conversation.maxOutputTokens ?? backend.maxTokens,
    }),
    async perform({ provider, backend, signal, onToken }) {
      const sink = sinkFor?.(backend);
      const onPiece: Generating['onPiece'] = (piece) => {
        const text = piece.type === 'tool' ? piece.call.input : piece.text;
        const shown = sink !== undefined && text !== '';
        onToken(shown, estimateTokens(text));
        return shown ? sink(piece) : undefined;
      };
      const streams = sink !== undefined || (purpose === 'answer' && backend.firstTokenTimeout !== undefined);
      const fitted = fit(conversation, backend, systemFor?.(backend));
      const value = await generate(need(provider.chat)(), fitted, {
        signal,
        inputTokens: profile.tokens,
        onPiece: streams ? onPiece : undefined,
      });
      return { value, work: value.tokens };
    },
  };
}

export function embeddingJob(option: Option, texts: readonly string[]): Job<number[][]> {
  const inputTokens = estimateTokens(texts.join(' '));
  return {
    purpose: 'embeddings',
    options: [option],
    inputTokens,
    most: () => ({ input: Buffer.byteLength(texts.join('    ')), output: 0 }),
    async perform({ provider, signal }) {
      const model = need(provider.embeddings)();
      const size = Math.min(EMBEDDING_BATCH, (await model.maxEmbeddingsPerCall) ?? Infinity);
      const value: number[][] = [];
      let counted = 0;
      for (let start = 0; start < texts.length; start += size) {
        const { embeddings, usage } = await model.doEmbed({
          values: texts.slice(start, start + size),
          abortSignal: signal,
        });
        value.push(...embeddings);
        counted += countOf(usage?.tokens) ?? 0;
      }
      if (value.length !== texts.length)
        throw new Error(`it gave ${value.length} embeddings for ${texts.length} texts`);
      return { value, work: { input: counted || inputTokens, output: 0 } };
    },
  };
}

export function imageJob(options: readonly Option[], { prompt, count, size, seed }: ImageRequest): Job<Buffer[]> {
  return {
    purpose: 'image',
    options,
    inputTokens: 0,
    images: count,
    most: () => ({ input: 0, output: 0, images: count }),
    async perform({ provider, signal, onToken }) {
      const request = {
        prompt,
        n: count,
        size: size as `${number}x${number}` | undefined,
        seed,
        aspectRatio: undefined,
        files: undefined,
        mask: undefined,
      };
      const making = need(provider.images)().doGenerate({ ...request, providerOptions: {}, abortSignal: signal });
      const { images } = await Promise.resolve(making).catch((error: unknown) => {
        if (isFailedDownload(error)) onToken(false, 0);
        throw error;
      });
      if (images.length === 0) throw new Error('it made no image');
      const value = images.map((image) =>
        typeof image === 'string' ? Buffer.from(image, 'base64') : Buffer.from(image),
      );
      return { value, work: { input: 0, output: 0, images: value.length } };
    },
  };
}

/** The request that failed had no prompt, so the images had been made and were being fetched. */
function isFailedDownload(error: unknown): boolean {
  const { url, requestBodyValues: sent } = (error ?? {}) as { url?: string; requestBodyValues?: { prompt?: string } };
  return url !== undefined && sent?.prompt === undefined;
}

function fit(conversation: Conversation, backend: BackendConfig, system: string | undefined): Conversation {
  const { responseFormat: format, maxOutputTokens, providerOptions } = conversation;
  const inWords = format?.type === 'json' && !backend.structuredOutput;
  // With no schema, Anthropic's API has no way to ask for JSON, and OpenAI's refuses unless a message has that word.
  const demand =
    inWords || (format?.type === 'json' && !format.schema)
      ? `Answer with JSON alone${format.schema ? `, which matches this schema: ${JSON.stringify(format.schema)}` : '.'}`
      : undefined;
  const price = priceOf(backend);
  const isFree = price !== undefined && costOf(price, { input: 0, output: 1 }) === 0;
  return {
    ...conversation,
    prompt: withSystem(conversation.prompt, system, demand),
    responseFormat: inWords ? undefined : format,
    providerOptions:
      format?.type === 'json'
        ? {
            ...providerOptions,
            openai: { ...providerOptions?.openai, strictJsonSchema: isStrictSchema(format.schema) },
          }
        : providerOptions,
    // A budget can be held only against a bounded answer.
    maxOutputTokens: maxOutputTokens ?? (isFree ? undefined : backend.maxTokens),
  };
}

/** One system message at the start, which is all that many chat templates take. */
export function withSystem(
  prompt: LanguageModelV3Prompt,
  before: string | undefined,
  after: string | undefined,
): LanguageModelV3Prompt {
  const content = [before, ...prompt.map((message) => (message.role === 'system' ? message.content : '')), after]
    .filter(Boolean)
    .join('\n\n');
  return [
    ...(content ? [{ role: 'system', content } as const] : []),
    ...prompt.filter(({ role }) => role !== 'system'),
  ];
}

function need<T>(model: T | undefined): T {
  if (!model) throw new Error('its provider has no model of this kind');
  return model;
}

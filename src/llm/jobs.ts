import { DEFAULT_MAX_TOKENS } from '../config/backend-schema.js';
import type { BackendConfig } from '../config/read-backends.js';
import { parsedSizeLimit } from '../protocol/parsed-size.js';
import { windowOf } from './backends/context-window.js';
import { BackendError } from './backends/failure.js';
import { fitConversation } from './backends/fit-conversation.js';
import { generate, type Generating } from './backends/generate.js';
import { countOf } from './backends/token-counts.js';
import type { Job } from './dispatcher.js';
import type { Conversation, Generation } from './model-request.js';
import type { Option } from './routing/policy.js';
import { estimateTokens, type Profile } from './routing/profile.js';
import type { Thoughts } from './thought-memory.js';

export interface Chat {
  conversation: Conversation;
  profile: Profile;
  /** Goes before the conversation's own system prompt. */
  systemFor?: (backend: BackendConfig) => string | undefined;
  /** Gives the sink for one backend's stream, if its answer is to be shown as it comes. */
  sinkFor?: ((backend: BackendConfig) => Generating['onPiece']) | undefined;
  thoughts?: Thoughts;
}

export interface ImageRequest {
  prompt: string;
  count: number;
  size?: string | undefined;
  seed?: number | undefined;
}

/** Within every provider's limit for one call. */
const EMBEDDING_BATCH = 64;
/** The bytes that a number is taken to need, as in a reply that is parsed. */
const NUMBER_SIZE = 16;
/** A document's size says little about its tokens, so it may fill a backend's context, which is taken to be this. */
const USUAL_CONTEXT = 200_000;

export function chatJob(
  purpose: Job<unknown>['purpose'],
  options: readonly Option[],
  { conversation, profile, systemFor, sinkFor, thoughts }: Chat,
): Job<Generation> {
  return {
    purpose,
    options,
    inputTokens: profile.tokens,
    most(backend) {
      const input =
        profile.mostTokens +
        Math.min(profile.documentSize, windowOf(backend) ?? USUAL_CONTEXT) +
        (thoughts?.restore(backend.name, conversation.prompt).size ?? 0) +
        Buffer.byteLength(systemFor?.(backend) ?? '');
      // A write to a vendor's cache costs more than plain input, and most of all for an hour.
      const isWritten = profile.longestCache !== undefined || conversation.cacheKey !== undefined;
      return {
        input,
        output: conversation.maxOutputTokens ?? backend.maxTokens ?? DEFAULT_MAX_TOKENS,
        cacheWrite: isWritten ? input : 0,
        cacheWrite1h: profile.longestCache === '1h' ? input : 0,
      };
    },
    async perform({ provider, backend, signal, onToken }) {
      const sink = sinkFor?.(backend);
      const onPiece: Generating['onPiece'] = (piece) => {
        onToken(sink !== undefined, 'text' in piece ? estimateTokens(piece.text) : 0);
        return sink?.(piece);
      };
      const streams = sink !== undefined || (purpose === 'answer' && backend.firstTokenTimeout !== undefined);
      const { prompt } = thoughts?.restore(backend.name, conversation.prompt) ?? conversation;
      const fitted = fitConversation({ ...conversation, prompt }, profile, backend, systemFor?.(backend));
      const value = await generate(need(provider.chat)(), fitted, {
        signal,
        inputTokens: profile.tokens,
        onPiece: streams ? onPiece : undefined,
      });
      thoughts?.keep(backend.name, prompt, value);
      return { value, work: value.tokens };
    },
  };
}

/** `asked` is for a client's request. The router's own texts are only compared, so a backend may cut a long one. */
export function embeddingJob(
  options: readonly Option[],
  texts: readonly string[],
  asked?: { dimensions: number | undefined },
): Job<number[][]> {
  const dimensions = asked?.dimensions;
  const providerOptions = {
    openai: { dimensions },
    bedrock: { dimensions },
    google: { outputDimensionality: dimensions },
    vertex: { outputDimensionality: dimensions },
    ollama: { truncate: !asked },
  };
  const inputTokens = estimateTokens(texts.join(' '));
  return {
    purpose: 'embeddings',
    options,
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
          providerOptions,
          abortSignal: signal,
        });
        const bytes = texts.length * (embeddings[0]?.length ?? 0) * NUMBER_SIZE;
        if (asked && bytes > parsedSizeLimit())
          throw new BackendError('refused', 'the vectors would be over limits.parsedSize. Send fewer texts at a time.');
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

function need<T>(model: T | undefined): T {
  if (!model) throw new Error('its provider has no model of this kind');
  return model;
}

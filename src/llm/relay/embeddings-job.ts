import type { BackendConfig } from '../../config/read-backends.js';
import { recordOf } from '../../protocol/loose-values.js';
import type { RawObject } from '../../protocol/raw-object.js';
import { BackendError } from '../backends/failure.js';
import { countOf } from '../backends/token-counts.js';
import type { Job } from '../dispatcher.js';
import { embeddingJob } from '../jobs.js';
import { traitsOf } from '../providers/traits.js';
import type { Option } from '../routing/policy.js';
import { recordsIn, type Json, type Reply } from './original.js';
import { post, readWhole } from './post.js';
import { withoutRepeatedKeys } from './repeated-keys.js';
import { ReplyError } from './wire.js';

/** A request to `/v1/embeddings`. */
export interface EmbeddingsRequest {
  model: string;
  /** Empty if the input is tokens. */
  texts: string[];
  /** How many tokens were given in place of text. */
  tokens: number;
  dimensions: number | undefined;
  body: RawObject;
  value: Json;
  headers: Record<string, string>;
}

export type Embeddings = { reply: Reply } | { reply?: undefined; vectors: number[][]; tokens: number };

/** Relays the request to a backend of OpenAI's format, and translates it for any other. */
export function embeddingsJob(options: readonly Option[], request: EmbeddingsRequest): Job<Embeddings> {
  const { texts, tokens, dimensions, body, headers } = request;
  const translated = embeddingJob(options, texts, { dimensions });
  const inputTokens = translated.inputTokens + tokens;
  return {
    ...translated,
    inputTokens,
    most: (backend) => ({ input: translated.most(backend).input + tokens, output: 0 }),
    async perform(attempt) {
      const { provider, backend, signal } = attempt;
      if (isRelayed(backend)) {
        const sent = withoutRepeatedKeys(body, request.value).with({ model: backend.model });
        const { reply, value } = await readWhole(
          await post(provider, { route: 'embeddings', body: sent, headers, signal }),
        );
        if (!Array.isArray(value.data)) throw new ReplyError(value.error ?? 'its reply has no embeddings');
        const input = countOf(Number(recordOf(value.usage).prompt_tokens)) ?? inputTokens;
        const work = { input, output: 0 };
        // OpenAI's clients ask for base64 unless told otherwise, and decode whatever comes. Many servers ignore the request.
        const lists = request.value.encoding_format === 'base64' ? listsIn(value.data) : undefined;
        return { value: lists ? { vectors: lists, tokens: input } : { reply }, work };
      }
      if (tokens > 0) throw new BackendError('refused', 'it takes text, not tokens');
      const { value: vectors, work } = await translated.perform(attempt);
      const odd = vectors.find(({ length }) => length !== (dimensions ?? length));
      if (odd) throw new BackendError('refused', `it gave ${odd.length} dimensions, not ${String(dimensions)}`, work);
      return { value: { vectors, tokens: work.input }, work };
    },
  };
}

/** The vectors in the order of the inputs, if they came as lists of numbers. */
function listsIn(data: unknown[]): number[][] | undefined {
  const items = recordsIn(data).toSorted((a, b) => Number(a.index) - Number(b.index));
  const vectors = items.map(({ embedding }) => embedding);
  return vectors.every((vector) => Array.isArray(vector)) ? (vectors as number[][]) : undefined;
}

function isRelayed(backend: BackendConfig): boolean {
  const { format } = traitsOf(backend);
  return format === 'chat' || format === 'responses';
}

import { createHash } from 'node:crypto';
import QuickLRU from 'quick-lru';
import type { LlmSettings } from '../config/llm-schema.js';
import type { Bus } from '../store/bus/bus.js';
import { cosine } from '../text/similarity.js';
import type { Answer, ModelRequest } from './model-request.js';
import { otherMembersOf } from './relay/wires.js';
import { GIST, type Embedder } from './routing/examples.js';

interface Entry {
  answer: Answer;
  /** Stands for everything in the request but its last message. Only that message may be merely near. */
  partition: string;
  embedding: { by: string; vector: Float32Array } | undefined;
}

/** Larger answers are not kept, which bounds the cache's memory. */
const LARGEST_ANSWER = 64 * 1024;

/** Answers in memory, and for exact repeats on a shared bus too. A caller, a server, a model, a tier or a system prompt never gets another's. */
export class AnswerCache {
  readonly #entries: QuickLRU<string, Entry>;

  constructor(
    private readonly settings: LlmSettings['cache'],
    private readonly bus: Bus,
  ) {
    this.#entries = new QuickLRU({ maxSize: settings.size, maxAge: settings.ttl });
  }

  /** Gives the answer that is kept, or the function that keeps the one to come. `allows` is asked of the backend that gave it. */
  async lookUp(
    request: ModelRequest,
    context: { scope: unknown; embedder: Embedder | undefined; allows: (backend: string) => boolean },
  ): Promise<Answer | ((answer: Answer) => void)> {
    const { exact, semantic } = this.settings;
    const { original } = request;
    if ((!exact && semantic === undefined) || original?.gaps.length) return () => undefined;
    const { prompt, ...options } = request.conversation;
    const last = prompt.at(-1);
    const partition = digest([
      request.spender,
      request.model,
      request.preferences,
      context.scope,
      options,
      original ? otherMembersOf(original) : '',
      prompt.slice(0, -1),
    ]);
    const key = digest([partition, last]);
    const shared = async () =>
      (await this.bus.fields(`answer ${key}`).catch(() => undefined))?.answer as Answer | undefined;
    const same = this.#entries.get(key)?.answer ?? (this.bus.isShared ? await shared() : undefined);
    if (same && context.allows(same.backend)) return same;

    const [part, ...more] = last?.role === 'user' ? last.content : [];
    const text = part?.type === 'text' && more.length === 0 && part.text.length <= GIST ? part.text : undefined;
    const { embedder } = context;
    const [vector] = semantic !== undefined && text && embedder ? await embedder.embed([text]).catch(() => []) : [];
    const embedding = vector && embedder && { by: embedder.name, vector: Float32Array.from(vector) };
    let nearest: { answer: Answer; score: number } | undefined;
    for (const entry of embedding ? this.#entries.values() : []) {
      if (
        entry.partition !== partition ||
        !entry.embedding ||
        entry.embedding.by !== embedding?.by ||
        !context.allows(entry.answer.backend)
      )
        continue;
      const score = cosine(entry.embedding.vector, embedding.vector);
      if (score >= (nearest?.score ?? semantic ?? 1)) nearest = { answer: entry.answer, score };
    }
    return (
      nearest?.answer ??
      ((given) => {
        const answer = { ...given, reply: undefined };
        if (answer.isPartial || answer.finish.unified !== 'stop' || JSON.stringify(answer).length > LARGEST_ANSWER)
          return;
        this.#entries.set(key, { answer, partition, embedding });
        if (this.bus.isShared)
          this.bus.put(`answer ${key}`, 'answer', answer, this.settings.ttl).catch(() => undefined);
      })
    );
  }
}

function digest(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('base64');
}

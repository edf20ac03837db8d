import { TIERS, type Tier } from '../../config/backend-schema.js';
import type { LlmSettings } from '../../config/llm-schema.js';
import { cosine } from '../../text/similarity.js';
import { wordsOf } from '../../text/words.js';
import type { Decision } from '../model-request.js';

/** Embeds texts with one backend. Vectors of two backends cannot be compared. */
export interface Embedder {
  name: string;
  embed(texts: readonly string[]): Promise<number[][]>;
}

const EMBEDDING_THRESHOLD = 0.7;
const WORD_THRESHOLD = 0.4;
/** Enough of a prompt to tell what it is about, and within every embedding model's context. */
export const GIST = 2000;

/** The semantic layer's example prompts. */
export class Examples {
  readonly #examples: { tier: Tier; text: string; words: Set<string> }[];
  readonly #rarity = new Map<string, number>();
  readonly #embedded = new Map<string, number[][]>();

  constructor(private readonly settings: Pick<LlmSettings, 'examples' | 'exampleThreshold'>) {
    this.#examples = TIERS.flatMap((tier) =>
      settings.examples[tier].map((text) => ({ tier, text, words: new Set(wordsOf(text)) })),
    );
    for (const word of this.#examples.flatMap(({ words }) => [...words]))
      this.#rarity.set(word, 1 / (1 / (this.#rarity.get(word) ?? Infinity) + 1));
  }

  get isEmpty(): boolean {
    return this.#examples.length === 0;
  }

  async byEmbeddings(question: string, embedder: Embedder): Promise<Decision | undefined> {
    const vectors = this.#embedded.get(embedder.name) ?? (await embedder.embed(this.#examples.map(({ text }) => text)));
    this.#embedded.set(embedder.name, vectors);
    const [asked = []] = await embedder.embed([question.slice(0, GIST)]);
    return this.#nearest(
      vectors.map((vector) => cosine(vector, asked)),
      EMBEDDING_THRESHOLD,
      'embeddings',
    );
  }

  /** The cosine of the sets of words, where a word counts for less the more examples have it, and a short one for less. */
  byWords(question: string): Decision | undefined {
    const weigh = (words: Iterable<string>) =>
      [...words].reduce((sum, word) => sum + (this.#rarity.get(word) ?? 1) * (/^[a-z]{1,3}$/.test(word) ? 0.25 : 1), 0);
    const asked = new Set(wordsOf(question.slice(0, GIST)));
    const size = weigh(asked);
    const scores = this.#examples.map(
      ({ words }) => weigh([...words].filter((word) => asked.has(word))) / (Math.sqrt(size * weigh(words)) || 1),
    );
    return this.#nearest(scores, WORD_THRESHOLD, 'words');
  }

  #nearest(scores: number[], defaultThreshold: number, measure: string): Decision | undefined {
    const score = Math.max(...scores);
    const example = this.#examples[scores.indexOf(score)];
    if (!example || score < (this.settings.exampleThreshold ?? defaultThreshold)) return undefined;
    return {
      tier: example.tier,
      layer: 'semantic',
      score,
      reason: `near the example "${example.text.slice(0, 60)}", by ${measure}`,
    };
  }
}

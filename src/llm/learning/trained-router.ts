import type { Tier } from '../../config/backend-schema.js';
import { wordsOf } from '../../text/words.js';
import type { Decision } from '../model-request.js';

/** What `router train` stores. */
export interface RouterModel {
  /** Each known feature's rarity and weight. */
  features: [name: string, rarity: number, weight: number][];
  intercept: number;
  /** A prompt that scores this or more goes to `strongTier`. */
  threshold: number;
  strongTier: Tier;
}

const LONGEST_PROMPT = 8000;
/** A prompt with fewer known words than this is unlike the training data, and the model has no say. */
const FAMILIAR = 0.6;
/** How much the prompt's form counts beside its words, which together count 1. */
const FORM_WEIGHT = 0.3;

/** A prompt's words, and its form: its length and its share of digits, each as steps that it has passed. */
export function featuresOf(prompt: string): { words: string[]; form: string[] } {
  const text = prompt.slice(0, LONGEST_PROMPT);
  const steps = (name: string, count: number) =>
    Array.from({ length: Math.max(0, Math.floor(count)) }, (_, step) => `${name} ${step}`);
  return {
    words: [...new Set(wordsOf(text).map((word) => word.replace(/\d/g, '0')))],
    form: [
      ...steps('length', 2 * Math.log2(text.length / 32)),
      ...steps('numbers', Math.log2(1 + (text.match(/\d+/g)?.length ?? 0))),
    ],
  };
}

/** The known features as a sparse vector, whose words have length 1. */
export function vectorOf(
  { words, form }: ReturnType<typeof featuresOf>,
  rarityOf: (name: string) => number | undefined,
): [name: string, value: number][] {
  const known = words.flatMap((word): [string, number][] =>
    rarityOf(word) === undefined ? [] : [[word, rarityOf(word) as number]],
  );
  const length = Math.sqrt(known.reduce((sum, [, value]) => sum + value * value, 0));
  return [
    ...known.map(([word, value]): [string, number] => [word, value / length]),
    ...form.filter((name) => rarityOf(name) !== undefined).map((name): [string, number] => [name, FORM_WEIGHT]),
  ];
}

/** Predicts how much better a strong model would answer a prompt than a weak one. */
export class TrainedRouter {
  readonly #features: Map<string, RouterModel['features'][number]>;

  constructor(private readonly model: RouterModel) {
    this.#features = new Map(model.features.map((feature) => [feature[0], feature]));
  }

  score(prompt: string, features = featuresOf(prompt)): number {
    const vector = vectorOf(features, (name) => this.#features.get(name)?.[1]);
    return vector.reduce(
      (sum, [name, value]) => sum + value * (this.#features.get(name)?.[2] ?? 0),
      this.model.intercept,
    );
  }

  decide(prompt: string): Decision | undefined {
    const features = featuresOf(prompt);
    if (features.words.filter((word) => this.#features.has(word)).length <= FAMILIAR * features.words.length)
      return undefined;
    const score = this.score(prompt, features);
    const { threshold, strongTier } = this.model;
    const strong = score >= threshold;
    return {
      tier: strong ? strongTier : 'local',
      layer: 'semantic',
      score,
      reason: `the trained router expects a gain ${strong ? 'of at least' : 'below'} ${threshold.toFixed(3)} from a strong model`,
    };
  }
}

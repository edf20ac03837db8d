import type { Outcome } from './outcomes.js';

export interface Evaluation {
  /** The area under the curve of the quality gap recovered, against the share sent to the strong model. Random is 0.5. */
  apgr: number | null;
  /** Cost is in proportion to `share`. */
  curve: { share: number; quality: number }[];
}

const STEPS = 10;

/** Sends the highest-scored prompts to the strong model first. Prompts that tie share their gain. */
export function evaluate(outcomes: readonly Outcome[], score: (prompt: string) => number): Evaluation {
  const ties = new Map<number, { count: number; gain: number }>();
  for (const { prompt, weak, strong } of outcomes) {
    const key = score(prompt);
    const { count, gain } = ties.get(key) ?? { count: 0, gain: 0 };
    ties.set(key, { count: count + 1, gain: gain + strong - weak });
  }
  const ranked = [...ties].sort((a, b) => b[0] - a[0]).map(([, tie]) => tie);
  const gainOf = (sent: number) => {
    let left = sent;
    return ranked.reduce((sum, { count, gain }) => {
      const taken = Math.min(count, left);
      left -= taken;
      return sum + (gain * taken) / count;
    }, 0);
  };

  const weakQuality = outcomes.reduce((sum, { weak }) => sum + weak, 0);
  const gains = Array.from({ length: STEPS + 1 }, (_, step) => gainOf((outcomes.length * step) / STEPS));
  const gap = gains[STEPS] as number;
  const area = (gains.reduce((sum, gain) => sum + gain) - gap / 2) / STEPS;
  return {
    apgr: gap > 0 ? area / gap : null,
    curve: gains.map((gain, step) => ({ share: step / STEPS, quality: (weakQuality + gain) / outcomes.length })),
  };
}

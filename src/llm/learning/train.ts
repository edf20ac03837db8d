import { createHash } from 'node:crypto';
import type { Tier } from '../../config/backend-schema.js';
import type { Outcome } from './outcomes.js';
import { featuresOf, TrainedRouter, vectorOf, type RouterModel } from './trained-router.js';

export interface Training {
  /** The share of such prompts that is to go to the strong tier. */
  share: number;
  strongTier: Tier;
}

type Row = [column: number, value: number][];

/** Outcomes are noisy, so weights are held well back. */
const RIDGE = 20;
const ITERATIONS = 40;
const MOST_FEATURES = 50_000;

/** Fits ridge regression to the gain from the strong model. The same rows always give the same model. */
export function train(outcomes: readonly Outcome[], { share, strongTier }: Training): RouterModel {
  const features = outcomes.map(({ prompt }) => featuresOf(prompt));
  const counts = new Map<string, number>();
  for (const { words, form } of features)
    for (const name of [...words, ...form]) counts.set(name, (counts.get(name) ?? 0) + 1);
  // A word in one prompt alone teaches nothing about another, and may be someone's secret.
  const kept = [...counts]
    .filter(([, count]) => count > 1)
    .sort((a, b) => b[1] - a[1])
    .slice(0, MOST_FEATURES);
  const known = new Map(
    kept.map(([name, count], column) => [name, { column, rarity: Math.log(1 + outcomes.length / count) }]),
  );

  const rows = features.map((each): Row =>
    vectorOf(each, (name) => known.get(name)?.rarity).map(([name, value]) => [known.get(name)?.column ?? 0, value]),
  );
  const gains = outcomes.map(({ weak, strong }) => strong - weak);
  const intercept = gains.reduce((sum, gain) => sum + gain, 0) / gains.length;
  const weights = solveRidge(
    rows,
    gains.map((gain) => gain - intercept),
    known.size,
  );

  const model: RouterModel = {
    features: [...known].map(([name, { column, rarity }]) => [name, rarity, weights[column] ?? 0]),
    intercept,
    threshold: 0,
    strongTier,
  };
  const router = new TrainedRouter(model);
  const scores = outcomes.map(({ prompt }, index) => router.score(prompt, features[index])).sort((a, b) => b - a);
  // Midway between two scores, so that prompts like those on either side fall as they did.
  const cut = Math.round(share * scores.length);
  return { ...model, threshold: ((scores[cut - 1] ?? 2) + (scores[cut] ?? -2)) / 2 };
}

/** Sets a fifth aside by each prompt's hash, so that a repeated prompt is never on both sides. */
export function split(outcomes: readonly Outcome[]): { training: Outcome[]; held: Outcome[] } {
  const isHeld = outcomes.map(({ prompt }) => createHash('sha256').update(prompt).digest().readUInt32BE() % 5 === 0);
  return {
    training: outcomes.filter((_, index) => !isHeld[index]),
    held: outcomes.filter((_, index) => isHeld[index]),
  };
}

/** Conjugate gradients on (XᵀX + λI)w = Xᵀy. */
function solveRidge(rows: readonly Row[], targets: readonly number[], size: number): Float64Array {
  const dot = (a: Float64Array, b: Float64Array) =>
    a.reduce((sum, value, index) => sum + value * (b[index] as number), 0);
  const plus = (a: Float64Array, factor: number, b: Float64Array) =>
    a.map((value, index) => value + factor * (b[index] as number));
  const spread = (amountOf: (row: Row, index: number) => number) => {
    const sums = new Float64Array(size);
    for (const [index, row] of rows.entries()) {
      const amount = amountOf(row, index);
      for (const [column, value] of row) sums[column] = (sums[column] as number) + amount * value;
    }
    return sums;
  };

  let weights = new Float64Array(size);
  let residual = spread((_, index) => targets[index] as number);
  let direction = residual;
  for (let step = 0, error = dot(residual, residual); step < ITERATIONS && error > 1e-12; step++) {
    const image = plus(
      spread((row) => row.reduce((sum, [column, value]) => sum + value * (direction[column] as number), 0)),
      RIDGE,
      direction,
    );
    const length = error / dot(direction, image);
    weights = plus(weights, length, direction);
    residual = plus(residual, -length, image);
    const nextError = dot(residual, residual);
    direction = plus(residual, nextError / error, direction);
    error = nextError;
  }
  return weights;
}

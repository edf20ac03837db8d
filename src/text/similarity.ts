/** The cosine of two embeddings. */
export function cosine(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let [dot, aSquared, bSquared] = [0, 0, 0];
  for (let index = 0; index < a.length; index++) {
    const [x, y] = [a[index] as number, b[index] ?? 0];
    dot += x * y;
    aSquared += x * x;
    bSquared += y * y;
  }
  return dot / (Math.sqrt(aSquared * bSquared) || 1);
}

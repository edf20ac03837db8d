/** The cosine of two embeddings. */
export function cosine(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let dot = 0;
  let aSquared = 0;
  let bSquared = 0;
  for (let index = 0; index < a.length; index++) {
    const x = a[index] as number;
    const y = b[index] ?? 0;
    dot += x * y;
    aSquared += x * x;
    bSquared += y * y;
  }
  return dot / (Math.sqrt(aSquared * bSquared) || 1);
}

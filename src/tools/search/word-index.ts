/** A document's terms, each with how much it counts there, and the document's length. */
export interface Document {
  terms: ReadonlyMap<string, number>;
  length: number;
}

const SATURATION = 1.5;
const LENGTH_PENALTY = 0.85;

/** Okapi BM25. All but the sum is worked out beforehand, so a search is one pass over the lists of its terms. */
export class WordIndex {
  readonly #postings = new Map<string, { documents: number[]; weights: number[] }>();
  readonly #size: number;

  constructor(documents: readonly Document[]) {
    this.#size = documents.length;
    const meanLength = documents.reduce((sum, { length }) => sum + length, 0) / documents.length || 1;
    for (const [index, { terms, length }] of documents.entries()) {
      const damping = SATURATION * (1 - LENGTH_PENALTY + (LENGTH_PENALTY * length) / meanLength);
      terms.forEach((count, term) => {
        let posting = this.#postings.get(term);
        if (!posting) this.#postings.set(term, (posting = { documents: [], weights: [] }));
        posting.documents.push(index);
        posting.weights.push(count / (count + damping));
      });
    }
  }

  /** Every document's score, by its place, as a share of the best one. */
  scores(query: ReadonlyMap<string, number>): Float64Array {
    const scores = new Float64Array(this.#size);
    let best = 0;
    for (const [term, emphasis] of query) {
      const posting = this.#postings.get(term);
      if (!posting) continue;
      const { documents, weights } = posting;
      const rarity = emphasis * Math.log(1 + (this.#size - documents.length + 0.5) / (documents.length + 0.5));
      for (let at = 0; at < documents.length; at++) {
        const index = documents[at] as number;
        const score = (scores[index] as number) + rarity * (weights[at] as number);
        scores[index] = score;
        if (score > best) best = score;
      }
    }
    if (best > 0) for (let index = 0; index < scores.length; index++) scores[index] = (scores[index] as number) / best;
    return scores;
  }
}

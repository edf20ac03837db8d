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
      for (const [term, count] of terms) {
        let posting = this.#postings.get(term);
        if (!posting) this.#postings.set(term, (posting = { documents: [], weights: [] }));
        posting.documents.push(index);
        posting.weights.push(count / (count + damping));
      }
    }
  }

  /** Every document's score, by its place. */
  scores(query: ReadonlyMap<string, number>): Float32Array {
    const scores = new Float32Array(this.#size);
    for (const [term, emphasis] of query) {
      const { documents = [], weights = [] } = this.#postings.get(term) ?? {};
      const rarity = emphasis * Math.log(1 + (this.#size - documents.length + 0.5) / (documents.length + 0.5));
      for (let at = 0; at < documents.length; at++) {
        const index = documents[at] as number;
        scores[index] = (scores[index] as number) + rarity * (weights[at] as number);
      }
    }
    return scores;
  }
}

import type { Tool } from '../../gateway/catalog.js';
import type { Entry } from '../../gateway/name-table.js';
import { within } from '../../lifetime/deadline.js';
import type { Logger } from '../../log/logger.js';
import { stackIfBug } from '../../log/unexpected.js';
import { RawObject } from '../../protocol/raw-object.js';
import { messageOf } from '../../text/message-of.js';
import { cosine } from '../../text/similarity.js';

/** The embeddings backend that policy lets see these texts for this caller, if there is one. */
export type FindEmbedder = (
  caller: string,
  texts: readonly string[],
) => Promise<{ name: string; embed(texts: readonly string[]): Promise<number[][]> } | undefined>;

/** A search goes by words alone if it has to wait longer than this. */
const PATIENCE = 2000;
const BATCH = 64;
const GIST = 600;

/** How near tools are to a query in meaning. Each tool is embedded once, when a search first needs it. */
export class ToolEmbeddings {
  readonly #vectors = new WeakMap<Tool, { by: string; vector: Float32Array }>();
  #filling: Promise<void> | undefined;

  constructor(
    private readonly findEmbedder: FindEmbedder,
    private readonly log: Logger,
  ) {}

  /** From 0, for a tool that is no nearer than most, to 1. Nothing if embeddings cannot be had now. */
  async nearness(query: string, entries: readonly Entry<'tools'>[], caller: string): Promise<number[] | undefined> {
    const embedder = await this.findEmbedder(caller, [query]);
    if (!embedder) return undefined;
    this.#filling ??= this.#fill(entries, embedder.name, caller)
      .catch(this.#skip)
      .finally(() => (this.#filling = undefined));
    const asking = embedder.embed([query.slice(0, GIST)]).catch(this.#skip);
    const [[asked] = []] = await Promise.all([within(PATIENCE, asking), within(PATIENCE, this.#filling)]);
    if (!asked) return undefined;

    const cosines = entries.map(({ item }) => {
      const known = this.#vectors.get(item);
      return known?.by === embedder.name ? cosine(asked, known.vector) : undefined;
    });
    // Models differ in how near they put unrelated texts, so the scale is taken from the tools themselves.
    const known = cosines.filter((each) => each !== undefined);
    const mean = known.reduce((a, b) => a + b, 0) / known.length;
    const best = known.reduce((a, b) => Math.max(a, b), -1);
    return best - mean > 1e-6 ? cosines.map((each = mean) => Math.max(0, (each - mean) / (best - mean))) : undefined;
  }

  async #fill(entries: readonly Entry<'tools'>[], by: string, caller: string): Promise<void> {
    const missing = entries.filter(({ item }) => this.#vectors.get(item)?.by !== by);
    for (let start = 0; start < missing.length; start += BATCH) {
      const batch = missing.slice(start, start + BATCH);
      const texts = batch.map(({ wanted, item }) =>
        `${wanted}: ${RawObject.parse(item.rest).string('description') ?? ''}`.slice(0, GIST),
      );
      const embedder = await this.findEmbedder(caller, texts);
      const vectors = embedder?.name === by ? await embedder.embed(texts) : [];
      for (const [index, { item }] of batch.entries())
        if (vectors[index]) this.#vectors.set(item, { by, vector: Float32Array.from(vectors[index]) });
    }
  }

  readonly #skip = (error: unknown): undefined =>
    void this.log.warn(`Tool search goes without embeddings: ${messageOf(error)}`, stackIfBug(error));
}

import { setImmediate as breathe } from 'node:timers/promises';
import type { Tool } from '../../gateway/catalog.js';
import type { Entry } from '../../gateway/name-table.js';
import { isRecord } from '../../protocol/raw-object.js';
import { stemOf, termsOf } from '../../text/terms.js';
import { wordsOf } from '../../text/words.js';
import { synonymsOf } from './thesaurus.js';
import { WordIndex, type Document } from './word-index.js';

type ToolEntry = Entry<'tools'>;

interface ToolDocument extends Document {
  nameTerms: string[];
}

/** How much a term counts in each part of a tool, and in each part of a query. */
const IN_TOOL = { server: 1.3, name: 2, description: 1, parameterName: 0.5, parameterDescription: 0.2 };
const IN_QUERY = { generic: 0.3, joined: 0.6, synonym: 0.4 };
/** Beside the best match of words, which counts 1. */
const BONUS = { server: 0.25, name: 0.15, meaning: 1, listedAs: 10, called: 5 };
/** What a tool loses for having the same name as one that is above it, so that a few results show several things. */
const REPEAT_PENALTY = 0.15;
const LONGEST_TEXT = 4000;

/** What a query says of any tool at all. */
const GENERIC = new Set(
  termsOf(
    'tool server service platform mcp api system operation specific information get use capability provide support',
  ),
);

const documents = new WeakMap<Tool, ToolDocument>();

/** Ranks tools for a query. It is made anew when a catalog changes, from what is remembered of each tool. */
export class ToolIndex {
  readonly #tools: WordIndex;
  /** A query often names a field, which a server's tools speak of together more than any one does. */
  readonly #servers: WordIndex;
  readonly #serverOf: Uint32Array;
  /** The places of the tools that have a name, as their listed one or their own. */
  readonly #named = new Map<string, number[]>();

  private constructor(
    readonly entries: readonly ToolEntry[],
    private readonly documents: readonly ToolDocument[],
  ) {
    const places = new Map([...new Set(entries.map(({ server }) => server))].map((server, place) => [server, place]));
    this.#serverOf = Uint32Array.from(entries, ({ server }) => places.get(server) as number);
    for (const [index, { name, original }] of entries.entries())
      for (const each of new Set([name, original]))
        if (!this.#named.get(each)?.push(index)) this.#named.set(each, [index]);
    const servers = [...places].map(() => ({ terms: new Map<string, number>(), length: 0 }));
    for (const [index, { terms, length }] of documents.entries()) {
      const server = servers[this.#serverOf[index] as number] as (typeof servers)[number];
      terms.forEach((count, term) => server.terms.set(term, (server.terms.get(term) ?? 0) + count));
      server.length += length;
    }
    this.#tools = new WordIndex(documents);
    this.#servers = new WordIndex(servers);
  }

  /** Lets other calls through as it goes. */
  static async build(entries: readonly ToolEntry[]): Promise<ToolIndex> {
    const read: ToolDocument[] = [];
    for (const entry of entries) {
      const known = documents.get(entry.item) ?? documentOf(entry);
      documents.set(entry.item, known);
      if (read.push(known) % 200 === 0) await breathe();
    }
    return new ToolIndex(entries, read);
  }

  /** Best first. `nearness` gives each tool's likeness in meaning, from 0 to 1, by its place. */
  search(
    text: string,
    limit: number,
    allows: (entry: ToolEntry) => boolean,
    nearness?: ArrayLike<number>,
  ): ToolEntry[] {
    const query = queryOf(text.slice(0, LONGEST_TEXT));
    const scores = this.#scores(query, nearness);
    const exact = text.trim();
    for (const index of this.#named.get(exact) ?? [])
      scores[index] = (scores[index] as number) + (this.entries[index]?.name === exact ? BONUS.listedAs : BONUS.called);

    // Only a shortlist is looked at closely.
    const shortlist = bestOf(scores, limit + 30, (index) => allows(this.entries[index] as ToolEntry));
    const candidates = shortlist.map(({ index, score }) => {
      const { nameTerms } = this.documents[index] as ToolDocument;
      const covered = nameTerms.reduce((sum, term) => sum + Math.min(1, query.get(term) ?? 0), 0);
      return { index, nameTerms, score: score + (BONUS.name * covered) / (nameTerms.length || 1) };
    });
    const found: ToolEntry[] = [];
    while (found.length < limit) {
      const best = candidates.sort((a, b) => b.score - a.score).shift();
      if (!best) break;
      found.push(this.entries[best.index] as ToolEntry);
      for (const other of candidates) other.score *= 1 - REPEAT_PENALTY * overlap(best.nameTerms, other.nameTerms);
    }
    return found;
  }

  #scores(query: ReadonlyMap<string, number>, nearness: ArrayLike<number> | undefined): Float64Array {
    const scores = this.#tools.scores(query);
    const serverScores = this.#servers.scores(query);
    const serverOf = this.#serverOf;
    for (let index = 0; index < scores.length; index++) {
      const words = scores[index] as number;
      if (words > 0) scores[index] = words + BONUS.server * (serverScores[serverOf[index] as number] as number);
    }
    if (nearness)
      for (let index = 0; index < scores.length; index++)
        scores[index] = (scores[index] as number) + BONUS.meaning * (nearness[index] as number);
    return scores;
  }
}

function documentOf({ source, item }: ToolEntry): ToolDocument {
  const { title, description, inputSchema } = JSON.parse(item.rest) as {
    title?: string;
    description?: string;
    inputSchema: Record<string, unknown>;
  };
  const parameters = Object.entries(isRecord(inputSchema.properties) ? inputSchema.properties : {});
  const texts: Record<keyof typeof IN_TOOL, unknown[]> = {
    server: [source.name, source.prefix !== source.name && source.prefix],
    name: [item.key],
    description: [title, description],
    parameterName: parameters.map(([name]) => name),
    parameterDescription: parameters.map(([, schema]) => isRecord(schema) && schema.description),
  };
  const document = { terms: new Map<string, number>(), length: 0, nameTerms: termsOf(item.key) };
  for (const [part, weight] of Object.entries(IN_TOOL)) {
    const text = texts[part as keyof typeof IN_TOOL].filter((each) => typeof each === 'string').join(' ');
    for (const term of termsOf(text.slice(0, LONGEST_TEXT))) {
      document.terms.set(term, (document.terms.get(term) ?? 0) + weight);
      document.length += weight;
    }
  }
  return document;
}

function queryOf(text: string): Map<string, number> {
  const terms = termsOf(text);
  const words = wordsOf(text);
  const query = new Map<string, number>();
  for (const term of terms) query.set(term, (query.get(term) ?? 0) + 1);
  for (const [term, count] of query) query.set(term, Math.sqrt(count) * (GENERIC.has(term) ? IN_QUERY.generic : 1));
  const add = (term: string, weight: number) => query.has(term) || query.set(term, weight);
  // "file system" and "GitHub" are to find `filesystem` and `github`.
  for (const [index, word] of words.entries()) {
    if (termsOf(word).length > 0) add(stemOf(word), IN_QUERY.joined);
    if (index > 0) add(stemOf(`${String(words[index - 1])}${word}`), IN_QUERY.joined);
  }
  for (const synonym of terms.flatMap(synonymsOf)) add(synonym, IN_QUERY.synonym);
  return query;
}

/** The highest scores above zero, best first. Of equal ones the earlier wins. */
function bestOf(
  scores: Float64Array,
  room: number,
  allows: (index: number) => boolean,
): { index: number; score: number }[] {
  const best: { index: number; score: number }[] = [];
  let floor = 0;
  for (let index = 0; index < scores.length; index++) {
    const score = scores[index] as number;
    if (score <= floor || !allows(index)) continue;
    const entry = { index, score };
    let place = Math.min(best.length, room - 1);
    for (; place > 0 && (best[place - 1] as typeof entry).score < score; place--)
      best[place] = best[place - 1] as typeof entry;
    best[place] = entry;
    if (best.length === room) floor = (best[room - 1] as typeof entry).score;
  }
  return best;
}

function overlap(a: readonly string[], b: readonly string[]): number {
  const shared = a.filter((term) => b.includes(term)).length;
  return shared && Math.min(1, shared / (a.length + b.length - shared));
}

import { filledTextOf, listOf, recordOf } from '../protocol/loose-values.js';
import { fetchText } from './fetch-text.js';
import type { Listing, RegistryEntry } from './registry-entry.js';
import { readServerJson } from './server-json.js';

const MOST_PAGES = 1000;
const MOST_PAGES_FOR_A_WORD = 5;

/**
 * The latest version of the servers whose name holds `word`, as far as a few pages go. With no word, of every server.
 * It gives what it has found when a page fails.
 */
export async function fetchOfficial(
  base: string,
  word: string,
  timeout: number,
  onPage: (count: number) => void,
): Promise<Listing> {
  const found = new Map<string, RegistryEntry>();
  const read = async (search: Search, pages: number) => {
    for (let count = 0; count < pages && !search.isDone; count++) {
      for (const entry of await search.nextPage()) found.set(entry.name, entry);
      onPage(found.size);
    }
  };
  const search = new Search(base, word, timeout);
  try {
    await read(search, word ? 1 : MOST_PAGES);
    const rest = MOST_PAGES_FOR_A_WORD - 1;
    if (!search.isDone && matchesMostlyNamespaces(word, [...found.keys()])) {
      // "github" is in every name under io.github. These find it in the part that says what a server is.
      for (const mark of ['/', '-']) await read(new Search(base, mark + word, timeout), rest / 2);
    } else {
      await read(search, rest);
    }
    return { entries: [...found.values()], isPartial: !search.isDone };
  } catch (error) {
    return { entries: [...found.values()], isPartial: true, error };
  }
}

function matchesMostlyNamespaces(word: string, names: string[]): boolean {
  const inOwnPart = names.filter((name) => name.replace(/.*\//, '').toLowerCase().includes(word));
  return !word.includes('/') && inOwnPart.length < names.length / 2;
}

/** The pages of one query. */
class Search {
  isDone = false;
  #cursor = '';
  readonly #seen = new Set<string>();

  constructor(
    private readonly base: string,
    private readonly word: string,
    private readonly timeout: number,
  ) {}

  async nextPage(): Promise<RegistryEntry[]> {
    const query = new URLSearchParams({
      limit: '100',
      version: 'latest',
      ...(this.word && { search: this.word }),
      ...(this.#cursor && { cursor: this.#cursor }),
    });
    const address = `${this.base.replace(/\/+$/, '')}/v0.1/servers?${query.toString()}`;
    const page = recordOf(JSON.parse(await fetchText(address, this.timeout)));
    const metadata = recordOf(page.metadata);
    this.#seen.add(this.#cursor);
    this.#cursor = filledTextOf(metadata.nextCursor ?? metadata.next_cursor) ?? '';
    this.isDone = this.#seen.has(this.#cursor);
    return listOf(page.servers).flatMap((item) => readServerJson(item) ?? []);
  }
}

import { assignNames, identity, type NameRules, type NameRequest } from './assign-names.js';
import type { Catalog, Item } from './catalog.js';
import type { ListedName } from './listed-names.js';
import { fullName, type Source } from './source.js';

export type NamedList = 'tools' | 'prompts';

export interface Entry<List extends NamedList = NamedList> extends NameRequest {
  name: string;
  source: Source;
  item: Catalog[List][number];
}

/** Stands where a server's name does, so that a wrapper and a built-in tool of one name are told apart. */
const WRAPPERS = '(wrappers)';
const ownerOf = ({ name, role }: Source) => (role === 'wrappers' ? WRAPPERS : name);

/** Every tool, or every prompt, by the name that it is listed under. A name is looked up, never split. */
export class NameTable<List extends NamedList = NamedList> {
  readonly entries: readonly Entry<List>[];
  readonly #byName = new Map<string, Entry<List>>();
  readonly #bySource = new Map<Source, Map<string, Entry<List>>>();
  readonly #listed: ListedName[];

  constructor(
    private readonly list: List,
    sources: readonly Source[],
    everListed: Iterable<ListedName>,
    rules: NameRules,
    wrapped: ReadonlySet<Item> = new Set(),
  ) {
    const entries = sources.flatMap((source) =>
      (source.catalog?.[list] ?? []).map((item): Entry<List> => {
        const wanted = fullName(source.prefix, item.key);
        return { source, item, server: ownerOf(source), original: item.key, wanted, name: '' };
      }),
    );
    const wrappers = new Set(entries.flatMap(({ server, wanted }) => (server === WRAPPERS ? wanted : [])));
    // A wrapper may take the name of the very tool that it hides.
    const displaced = new Set(
      entries.filter(({ item, wanted }) => wrapped.has(item) && wrappers.has(wanted)).map(identity),
    );
    // A server that left the configuration, or got another prefix, has given its names up. So has a wrapper.
    const prefixes = new Map(sources.map((source) => [ownerOf(source), source.prefix]));
    this.#listed = [...everListed].filter((listed) => {
      const { kind, server, wanted, original } = listed;
      const prefix = prefixes.get(server);
      if (kind !== list || prefix === undefined || wanted !== fullName(prefix, original)) return false;
      return server === WRAPPERS ? wrappers.has(wanted) : displaced.size === 0 || !displaced.has(identity(listed));
    });
    const named = displaced.size === 0 ? entries : entries.filter((entry) => !displaced.has(identity(entry)));
    const names = assignNames(named, this.#listed, rules);
    for (const source of sources) this.#bySource.set(source, new Map());
    for (const entry of entries) this.#bySource.get(entry.source)?.set(entry.original, entry);
    for (const [index, entry] of named.entries()) this.#byName.set((entry.name = names[index] as string), entry);
    this.entries = named;
  }

  byName(name: string): Entry<List> | undefined {
    return this.#byName.get(name);
  }

  byOwnName(source: Source, name: string): Entry<List> | undefined {
    return this.#bySource.get(source)?.get(name);
  }

  /** The server that was once listed with this name. */
  formerServer(name: string): string | undefined {
    return this.#listed.find((entry) => entry.name === name)?.server;
  }

  /** The names in this table that have not been listed before. */
  newcomers(): ListedName[] {
    const known = new Set(
      this.#listed.map(({ server, wanted, original, name }) => {
        const entry = this.#byName.get(name);
        return entry?.server === server && entry.wanted === wanted && entry.original === original ? entry : undefined;
      }),
    );
    return this.entries
      .filter((entry) => !known.has(entry))
      .map(({ server, wanted, original, name }) => ({ kind: this.list, server, wanted, original, name }));
  }
}

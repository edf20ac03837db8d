import type { ListedName } from '../store/listed-names.js';
import { assignNames, identity, type NameRules, type Wish } from './assign-names.js';
import type { Catalog } from './catalog.js';
import { fullName, type Source } from './source.js';

export type NamedList = 'tools' | 'prompts';

export interface Entry<List extends NamedList = NamedList> extends Wish {
  name: string;
  source: Source;
  item: Catalog[List][number];
}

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
  ) {
    // A server that left the configuration, or got another prefix, has given its names up.
    const prefixes = new Map(sources.map(({ name, prefix }) => [name, prefix]));
    this.#listed = [...everListed].filter(({ kind, server, wanted, original }) => {
      const prefix = prefixes.get(server);
      return kind === list && prefix !== undefined && wanted === fullName(prefix, original);
    });
    const entries = sources.flatMap((source) =>
      (source.catalog?.[list] ?? []).map((item): Entry<List> => {
        const wanted = fullName(source.prefix, item.key);
        return { source, item, server: source.name, original: item.key, wanted, name: '' };
      }),
    );
    const names = assignNames(entries, this.#listed, rules);
    for (const source of sources) this.#bySource.set(source, new Map());
    for (const [index, entry] of entries.entries()) {
      entry.name = names[index] as string;
      this.#byName.set(entry.name, entry);
      this.#bySource.get(entry.source)?.set(entry.original, entry);
    }
    this.entries = entries;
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
    const known = new Map(this.#listed.map((entry) => [identity(entry), entry.name]));
    return this.entries
      .filter((entry) => known.get(identity(entry)) !== entry.name)
      .map(({ server, wanted, original, name }) => ({ kind: this.list, server, wanted, original, name }));
  }
}

import { createHash } from 'node:crypto';
import { dirname, join } from 'node:path';
import { bundledEntries } from '../config/entries/bundled-entries.js';
import type { Environment, Locations } from '../config/locations.js';
import { didYouMean } from '../config/nearest.js';
import { UsageError } from '../config/problems.js';
import type { RegistrySettings } from '../config/registry-schema.js';
import { parseDuration } from '../config/units.js';
import { messageOf } from '../text/message-of.js';
import { termsOf } from '../text/terms.js';
import { ListingCache } from './listing-cache.js';
import { rankEntries } from './rank-entries.js';
import type { Listing, RegistryEntry } from './registry-entry.js';
import { qualifiedName, withUniqueNames } from './unique-names.js';

export interface Lookup {
  /** The bundled entries alone. */
  offline?: boolean | undefined;
  /** Ask again, however fresh the cache is. */
  refresh?: boolean | undefined;
  onProgress?: (news: string) => void;
  /** A source could not be read. The others still answer. */
  onFault?: (message: string) => void;
  /** The official registry has more matches than were fetched. */
  onPartial?: () => void;
  /** The catalogs' entries that are no MCP servers. */
  onSkipped?: (entries: RegistryEntry[]) => void;
}

const MOST_WORDS = 3;
const digest = (text: string) => createHash('sha256').update(text).digest('hex').slice(0, 16);

/** The bundled entries, the owner's catalogs and the official registry, in that order of trust. Reading them runs nothing. */
export class Registry {
  readonly #cache: ListingCache;

  constructor(
    private readonly settings: RegistrySettings,
    private readonly locations: Locations,
    private readonly env: Environment,
  ) {
    this.#cache = new ListingCache(join(locations.stateFolder, 'registry'));
  }

  /** Best first. With no query, everything. */
  async search(query: string, lookup: Lookup = {}): Promise<RegistryEntry[]> {
    const words = query
      .toLowerCase()
      .split(/\s+/)
      .filter((word) => termsOf(word).length > 0)
      .slice(0, MOST_WORDS);
    const others = lookup.offline
      ? []
      : await Promise.all([this.#catalogs(lookup), this.#official(query.trim() ? words : [''], lookup)]);
    const all = [...bundled(), ...others.flat()];
    const skipped = all.filter((entry) => entry.skipped);
    if (skipped.length > 0) lookup.onSkipped?.(skipped);
    return rankEntries(withUniqueNames(all.filter((entry) => !entry.skipped)), query);
  }

  /** By the name that `search` gives. A remote source is asked only for a name that is not bundled. */
  async find(name: string, lookup: Lookup = {}): Promise<RegistryEntry> {
    const official = () => (name.includes('/') ? this.#official([name.replace(/^official:/, '')], lookup) : []);
    const sources = lookup.offline ? [bundled] : [bundled, () => this.#catalogs(lookup), official];
    const seen: RegistryEntry[] = [];
    for (const source of sources) {
      seen.push(...(await source()));
      const entry = withUniqueNames(seen.filter((each) => !each.skipped)).find((each) => each.name === name);
      if (entry) return entry;
    }
    // A qualified name stays good when the entry that it clashed with has gone.
    const entry = seen.find((each) => qualifiedName(each) === name || each.name === name);
    if (entry) return entry;
    const names = seen.map((each) => each.name);
    throw new UsageError(
      `The registry has no entry "${name}".${didYouMean(name, names) || ' To find one: trunkline search WORDS'}`,
    );
  }

  async #catalogs(lookup: Lookup): Promise<RegistryEntry[]> {
    const { MCP_REGISTRY_URL: url, MCP_REGISTRY_TOKEN: token, MCP_REGISTRY_TIMEOUT: wait } = this.env;
    const named = url
      ? [
          /^git@|^ssh:|\.git$/.test(url)
            ? { git: url }
            : /^https?:/.test(url)
              ? { url, token }
              : { file: url.replace(/^file:\/\//, '') },
        ]
      : [];
    const catalogs = [...this.settings.catalogs, ...named];
    if (catalogs.length === 0) return [];
    const { fetchCatalog, labelOf } = await import('./fetch-catalog.js');
    const lists = catalogs.map((catalog) => {
      const timeout = parseDuration(wait) || this.settings.timeout;
      const fetch = async () => ({ entries: await fetchCatalog(catalog, dirname(this.locations.configFile), timeout) });
      return this.#cached(digest(JSON.stringify(catalog)), labelOf(catalog), fetch, {
        ...lookup,
        refresh: lookup.refresh === true || 'file' in catalog,
      });
    });
    return (await Promise.all(lists)).flatMap(({ entries }) => entries);
  }

  /** The registry searches names alone, so all that it ever gave is searched here as well. */
  async #official(words: string[], lookup: Lookup): Promise<RegistryEntry[]> {
    const { official: base, timeout } = this.settings;
    if (!base) return [];
    const faults = new Set<string>();
    const onPage = (count: number) => lookup.onProgress?.(`Reading the official registry: ${count} servers`);
    const listings = await Promise.all(
      words.map((word) =>
        this.#cached(
          `${digest(base)}-${digest(word)}`,
          'The official registry',
          async () => (await import('./official-registry.js')).fetchOfficial(base, word, timeout, onPage),
          { ...lookup, onFault: (fault) => faults.add(fault) },
        ),
      ),
    );
    for (const fault of faults) lookup.onFault?.(fault);
    if (faults.size === 0 && listings.some(({ isPartial }) => isPartial)) lookup.onPartial?.();

    // What a whole answer lacks has been deleted there.
    const answered = faults.size > 0 ? [] : words.filter((_, index) => !listings[index]?.isPartial);
    const isAnswered = ({ name }: RegistryEntry) =>
      answered.some((word) => name.toLowerCase().includes(word.toLowerCase()));
    const earlier = this.#cache.readAll(digest(base)).flatMap(({ entries }) => entries);
    const asked = listings.flatMap(({ entries }) => entries);
    return newestOfEach([...earlier.filter((entry) => !isAnswered(entry)), ...asked]);
  }

  async #cached(
    key: string,
    label: string,
    fetch: () => Promise<Listing>,
    { refresh, onFault }: Lookup,
  ): Promise<Listing> {
    const kept = this.#cache.read(key);
    if (kept && !kept.isStale && !refresh && Date.now() - kept.at < this.settings.refresh) return kept;
    const report = (error: unknown) =>
      onFault?.(`${label} cannot be read: ${messageOf(error).replace(/\.$/, '')}. Using what is known of it.`);

    const { error, ...fetched } = await fetch().catch((failure: unknown): Listing => ({ entries: [], error: failure }));
    const isStale = error !== undefined;
    if (isStale) report(error);
    if (isStale && fetched.entries.length === 0) return kept ?? fetched;
    const listing = isStale
      ? { ...fetched, entries: newestOfEach([...(kept?.entries ?? []), ...fetched.entries]) }
      : fetched;
    try {
      this.#cache.write(key, { ...listing, isStale });
    } catch (failure) {
      onFault?.(`${label} cannot be cached: ${messageOf(failure)}`);
    }
    return listing;
  }
}

function newestOfEach(entries: RegistryEntry[]): RegistryEntry[] {
  return [...new Map(entries.map((entry) => [entry.name, entry])).values()];
}

function bundled(): RegistryEntry[] {
  return bundledEntries().map(({ category, tags, parameters = {}, ...entry }) => ({
    ...entry,
    tags: [...new Set([category, ...tags])],
    parameters,
    source: 'bundled',
  }));
}

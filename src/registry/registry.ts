import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { bundledEntries } from '../config/entries/bundled-entries.js';
import type { Environment, Locations } from '../config/locations.js';
import { didYouMean } from '../config/nearest.js';
import { UsageError } from '../config/problems.js';
import type { RegistrySettings } from '../config/registry-schema.js';
import { parseDuration } from '../config/units.js';
import { messageOf } from '../protocol/rpc-error.js';
import { termsOf } from '../text/terms.js';
import type { Offer } from './offer.js';

export interface Lookup {
  /** The bundled entries alone. */
  offline?: boolean | undefined;
  /** Ask again, however fresh the cache is. */
  refresh?: boolean | undefined;
  onProgress?: (news: string) => void;
  /** A source could not be read. The others still answer. */
  onFault?: (message: string) => void;
}

const MOST_WORDS = 3;
const digest = (text: string) => createHash('sha256').update(text).digest('hex').slice(0, 16);

/** The bundled entries, the owner's catalogs and the official registry, in that order of trust. Reading them runs nothing. */
export class Registry {
  readonly #cache: string;

  constructor(
    private readonly settings: RegistrySettings,
    private readonly locations: Locations,
    private readonly env: Environment,
  ) {
    this.#cache = join(locations.stateFolder, 'registry');
  }

  /** Best first. With no query, everything. */
  async search(query: string, lookup: Lookup = {}): Promise<Offer[]> {
    const words = query
      .toLowerCase()
      .split(/\s+/)
      .filter((word) => termsOf(word).length > 0)
      .slice(0, MOST_WORDS);
    const others = lookup.offline
      ? []
      : await Promise.all([this.#catalogs(lookup), this.#official(query.trim() ? words : [''], lookup)]);
    return rank([...bundled(), ...others.flat()], query);
  }

  /** By its whole name. A remote source is asked only for a name that is not bundled. */
  async find(name: string, lookup: Lookup = {}): Promise<Offer> {
    const sources = [
      bundled,
      ...(lookup.offline
        ? []
        : [() => this.#catalogs(lookup), () => (name.includes('/') ? this.#official([name], lookup) : [])]),
    ];
    const seen: string[] = [];
    for (const source of sources) {
      const offers = await source();
      const offer = offers.find((each) => each.name === name);
      if (offer) return offer;
      seen.push(...offers.map((each) => each.name));
    }
    throw new UsageError(
      `The registry has no entry "${name}".${didYouMean(name, seen) || ' To find one: trunkline search WORDS'}`,
    );
  }

  async #catalogs(lookup: Lookup): Promise<Offer[]> {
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
      const fetch = () =>
        fetchCatalog(catalog, dirname(this.locations.configFile), parseDuration(wait) || this.settings.timeout);
      return this.#cached(digest(JSON.stringify(catalog)), labelOf(catalog), fetch, {
        ...lookup,
        refresh: lookup.refresh === true || 'file' in catalog,
      });
    });
    return (await Promise.all(lists)).flat();
  }

  /** The registry searches names alone, so all that it ever gave is searched here as well. */
  async #official(words: string[], lookup: Lookup): Promise<Offer[]> {
    const { official: base, timeout } = this.settings;
    if (!base) return [];
    const faults = new Set<string>();
    const onPage = (count: number) => lookup.onProgress?.(`Reading the official registry: ${count} servers`);
    const lists = words.map((word) =>
      this.#cached(
        `${digest(base)}-${digest(word)}`,
        'The official registry',
        async () => (await import('./official-registry.js')).fetchOfficial(base, word, timeout, onPage),
        { ...lookup, onFault: (fault) => faults.add(fault) },
      ),
    );
    const asked = (await Promise.all(lists)).flat();
    for (const fault of faults) lookup.onFault?.(fault);
    const isAnswered = ({ name }: Offer) =>
      faults.size === 0 && words.some((word) => name.toLowerCase().includes(word.toLowerCase()));
    const earlier = this.#cachedKeys(digest(base))
      .flatMap((key) => this.#read(key) ?? [])
      .sort((a, b) => a.at - b.at)
      .flatMap(({ offers }) => offers);
    return [
      ...new Map(
        [...earlier.filter((offer) => !isAnswered(offer)), ...asked].map((offer) => [offer.name, offer]),
      ).values(),
    ];
  }

  async #cached(
    key: string,
    label: string,
    fetch: () => Promise<Offer[]>,
    { refresh, onFault }: Lookup,
  ): Promise<Offer[]> {
    const kept = this.#read(key);
    if (kept && !refresh && Date.now() - kept.at < this.settings.refresh) return kept.offers;
    let offers = kept?.offers ?? [];
    try {
      offers = await fetch();
      const file = join(this.#cache, `${key}.json`);
      mkdirSync(this.#cache, { recursive: true, mode: 0o700 });
      writeFileSync(`${file}.${process.pid}`, JSON.stringify(offers), { mode: 0o600 });
      renameSync(`${file}.${process.pid}`, file);
    } catch (error) {
      onFault?.(`${label} cannot be read: ${messageOf(error).replace(/\.$/, '')}. Using what is known of it.`);
    }
    return offers;
  }

  #read(key: string): { at: number; offers: Offer[] } | undefined {
    const file = join(this.#cache, `${key}.json`);
    try {
      return { at: statSync(file).mtimeMs, offers: JSON.parse(readFileSync(file, 'utf8')) as Offer[] };
    } catch {
      return undefined;
    }
  }

  #cachedKeys(prefix: string): string[] {
    const files = statSync(this.#cache, { throwIfNoEntry: false }) ? readdirSync(this.#cache) : [];
    return files.flatMap((file) =>
      file.startsWith(prefix) && file.endsWith('.json') ? file.slice(0, -'.json'.length) : [],
    );
  }
}

function bundled(): Offer[] {
  return bundledEntries().map(({ category, tags, parameters = {}, ...entry }) => ({
    ...entry,
    tags: [...new Set([category, ...tags])],
    parameters,
    source: 'bundled',
  }));
}

function rank(offers: Offer[], query: string): Offer[] {
  const wanted = termsOf(query);
  if (query.trim() === '') return offers;
  const has = (text: string, term: string) =>
    termsOf(text).some((own) => own === term || (term.length > 2 && own.startsWith(term)));
  const scoreOf = ({ name, title, tags, description, source, run }: Offer) => {
    // The namespace, such as io.github.someone, says nothing of the server.
    const own = name.replace(/.*\//, '');
    const hits = wanted.map((term) =>
      has(`${own} ${title === name ? '' : title}`, term)
        ? 12
        : has(tags.join(' '), term)
          ? 11
          : has(description, term)
            ? 10
            : 0,
    );
    const score = hits.reduce((sum: number, each) => sum + each, 0) + ([own, name].includes(query.trim()) ? 5 : 0);
    return score && score + (source === 'official' ? 0 : 8) + (run ? 1 : 0);
  };
  return offers
    .map((offer) => ({ offer, score: scoreOf(offer) }))
    .filter(({ score }) => score > 0)
    .sort((a, b) => b.score - a.score)
    .map(({ offer }) => offer);
}

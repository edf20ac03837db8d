import { memory } from '../lifetime/memory-budget.js';
import { RawObject } from '../protocol/raw-object.js';
import { invalidParams, overLimit } from '../protocol/rpc-error.js';
import type { Call, View } from './call.js';
import { LISTS, NOT_CACHEABLE, type CacheHint, type Item, type ListName, type Tool } from './catalog.js';
import type { Directory } from './directory.js';
import { boundedPages, onePage, type Pages } from './list-pages.js';
import { mapAppUri } from './map-uris.js';
import type { Scope } from './scope.js';

/** Each view has answers of its own. Together they may take this part of the memory budget, and are then made again. */
const ANSWERS_SHARE = 1 / 4;

/** Answers the four list requests, in one page wherever that can be, because some hosts ignore cursors. */
export class Lister {
  #version = -1;
  readonly #answers = new Map<string, Promise<Pages>>();
  #size = 0;

  constructor(
    private readonly directory: Directory,
    private readonly maxTools: () => number,
    private readonly warn: (message: string) => void,
  ) {}

  async list(list: ListName, { params, context }: Call): Promise<RawObject> {
    const { view, objectSchemasOnly } = context;
    const scope = this.directory.scope(view);
    const listed = scope.sources.filter((source) => list !== 'tools' || scope.listsToolsOf(source));
    await Promise.all(listed.flatMap((source) => source.sync?.(LISTS[list].family) ?? []));

    // A view of one server has nothing to show without it, so its client is told why.
    const [only] = view.server === undefined ? [] : this.directory.sources(view);
    if (only && !only.catalog) await context.cancellation.race(Promise.resolve(only.sync?.('call')));

    if (this.#version !== this.directory.version) this.#forget();
    this.#version = this.directory.version;
    const key = JSON.stringify([list, view, objectSchemasOnly]);
    const answer = this.#answers.get(key) ?? this.#build(list, this.directory.scope(view), view, objectSchemasOnly);
    this.#answers.set(key, answer);
    const page = (await answer).get(params.string('cursor') ?? '');
    if (!page) throw invalidParams('Unknown cursor. The list may have changed, so ask again without one.');
    return page;
  }

  #forget(): void {
    this.#answers.clear();
    this.#size = 0;
  }

  async #build(
    list: ListName,
    scope: Scope,
    { server, grant, overStdio }: View,
    objectSchemasOnly: boolean,
  ): Promise<Pages> {
    const { directory } = this;
    const ownNames = server !== undefined;
    const named = list === 'tools' || list === 'prompts' ? list : undefined;
    const sources = scope.sources.filter((source) =>
      named ? list === 'prompts' || scope.listsToolsOf(source) : scope.hasAllOf(source),
    );
    const sections = sources.map((source) => ({
      source: source.name,
      items: (source.catalog?.[list] ?? []).flatMap((item: Item & Partial<Tool>) => {
        let { key } = item;
        const entry = named && directory[named].byOwnName(source, key);
        if (named && !(entry && scope.allows(entry))) return [];
        let rest = (objectSchemasOnly && item.restWithObjectSchemas) || item.rest;
        if (!ownNames) {
          const expose = (uri: string) => directory.resources.expose(source, uri);
          key = entry ? entry.name : expose(key);
          if (item.app && expose(item.app) !== item.app) rest = mapAppUri(RawObject.parse(rest), expose).toString();
        }
        return `{"${LISTS[list].key}":${JSON.stringify(key)}${rest === '{}' ? '' : ','}${rest.slice(1)}`;
      }),
    }));
    const count = sections.reduce((sum, { items }) => sum + items.length, 0);
    if (this.#size > memory.limit * ANSWERS_SHARE) this.#forget();
    for (const { items } of sections) for (const { length } of items) this.#size += length;
    if (list === 'tools' && count > this.maxTools()) {
      throw overLimit(`There are ${count} tools, over the limit of ${this.maxTools()}`, 'limits.tools');
    }
    const hint = combine(sources.map(({ catalog }) => catalog?.hints[list] ?? NOT_CACHEABLE));
    // Another key gets another list at the same URL.
    if (grant) hint.cacheScope = 'private';
    if (named && !ownNames) await directory.keepNames(named);
    return overStdio ? boundedPages(list, sections, hint, this.warn) : onePage(list, sections, hint);
  }
}

/** A joint list is as short-lived, and as private, as its most restricted part. */
function combine(hints: CacheHint[]): CacheHint {
  if (hints.length === 0) return { ...NOT_CACHEABLE };
  return {
    ttlMs: Math.min(...hints.map(({ ttlMs }) => ttlMs)),
    cacheScope: hints.every(({ cacheScope }) => cacheScope === 'public') ? 'public' : 'private',
  };
}

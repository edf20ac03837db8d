import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import {
  emptyCatalog,
  LIST_NAMES,
  LISTS,
  NOT_CACHEABLE,
  UNCHANGING,
  type Catalog,
  type ListName,
} from '../../gateway/catalog.js';
import { within } from '../../lifetime/deadline.js';
import { MemoryHold } from '../../lifetime/memory-budget.js';
import type { Logger } from '../../log/logger.js';
import { stackIfBug } from '../../log/unexpected.js';
import { declares } from '../../protocol/capabilities.js';
import { LIST_FAMILIES, type ListFamily } from '../../protocol/revisions.js';
import { messageOf } from '../../text/message-of.js';
import type { Connection } from '../connection/connection.js';
import { needsLogin } from '../server-failure.js';
import { fetchList, type FetchedList, type ListLimits } from './fetch-list.js';

export interface KeeperParts {
  log: Logger;
  timeout: number;
  /** Of one list. */
  most: () => ListLimits;
  onChange(catalog: Catalog, families: readonly ListFamily[]): void;
}

/** How long a first catalog, with its tools known, waits for the other lists. */
const OTHER_LISTS_WAIT = 1000;
/** How long a list is trusted at least, when its server will not say that it changed. */
const SHORTEST_TRUST = 5000;
/** Some servers announce a change whenever they are listed. After this many fetches in a row that find none, each waits. */
const FUTILE_FETCHES = 3;
const FUTILE_PAUSE = 500;

/** Keeps one server's catalog, unfiltered, in step with the server. */
export class CatalogKeeper {
  /** Why the tools could not be listed last time. */
  fault: string | undefined;
  /** Whether a sign-in would mend that fault. */
  needsLogin = false;

  #catalog: Catalog;
  /** Changes are held back until the first catalog is whole. */
  #published: boolean;
  /** Each family's newest fetch. One that is `queued` has yet to ask, so it serves later changes too. */
  readonly #fetches = new Map<ListFamily, { done: Promise<void>; connection: Connection; queued: boolean }>();
  readonly #futile = new Map<ListFamily, { count: number; at: number }>();
  /** When each family must be read again. One that its server keeps us told about is never due. */
  readonly #dueAt = new Map<ListFamily, number>();

  /** The memory that each list takes. */
  readonly #holds = new Map(LIST_NAMES.map((list) => [list, new MemoryHold(this, `its ${list}`)]));

  constructor(
    cached: Catalog | undefined,
    private readonly parts: KeeperParts,
  ) {
    this.#catalog = cached ?? emptyCatalog(NOT_CACHEABLE);
    this.#published = cached !== undefined;
  }

  /** Reads everything from a server that has just started. */
  async read(connection: Connection): Promise<void> {
    const { capabilities, instructions } = connection.introduction;
    this.#update(
      { capabilities, ...((instructions ?? this.#catalog.instructions) !== undefined && { instructions }) },
      [],
    );
    this.#futile.clear();
    const fetches = LIST_FAMILIES.map(async (family) => {
      await this.refresh(family, connection);
      // A server may add to a list as it starts. The fetch that this sets off is awaited, and no later one.
      await this.#fetches.get(family)?.done;
    });
    await fetches[0];
    await within(OTHER_LISTS_WAIT, Promise.all(fetches));
    if (this.#published || connection.peer.failure) return;
    this.#published = true;
    this.parts.onChange(this.#catalog, LIST_FAMILIES);
  }

  /** A burst of changes costs the fetch under way and one more. */
  refresh(family: ListFamily, connection: Connection): Promise<void> {
    const earlier = this.#fetches.get(family);
    if (earlier?.queued) {
      earlier.connection = connection;
      return earlier.done;
    }
    const fetch = { done: Promise.resolve(), connection, queued: true };
    this.#fetches.set(family, fetch);
    const run = async () => {
      if (earlier) await earlier.done;
      const futile = this.#futile.get(family) ?? { count: 0, at: 0 };
      const pause = futile.count < FUTILE_FETCHES ? 0 : futile.at + FUTILE_PAUSE - performance.now();
      if (pause > 0) await sleep(pause, undefined, { ref: false });
      fetch.queued = false;
      const changed = await this.#fetch(family, fetch.connection);
      this.#futile.set(family, { count: changed ? 0 : futile.count + 1, at: performance.now() });
      if (this.#fetches.get(family) === fetch) this.#fetches.delete(family);
    };
    return (fetch.done = run());
  }

  /** The fetch under way, or a new one if the family is due and there is a connection to ask. */
  pending(family: ListFamily, connection: Connection | undefined): Promise<void> | undefined {
    const running = this.#fetches.get(family)?.done;
    if (running || !connection || Date.now() < (this.#dueAt.get(family) ?? Infinity)) return running;
    return this.refresh(family, connection);
  }

  close(): void {
    for (const hold of this.#holds.values()) hold.release();
    this.#holds.clear();
  }

  /** Until it is whole, a new list is counted beside the one that it will replace. */
  async #fetchList(connection: Connection, list: ListName): Promise<FetchedList> {
    const growing = new MemoryHold(connection, `its ${list}`);
    try {
      const fetched = await fetchList(connection, list, this.parts.timeout, this.parts.most(), growing);
      const { bytes } = growing;
      growing.release();
      this.#holds.get(list)?.resize(bytes);
      return fetched;
    } finally {
      growing.release();
    }
  }

  /** Says whether the family has changed. */
  async #fetch(family: ListFamily, connection: Connection): Promise<boolean> {
    const { capabilities } = connection.introduction;
    // Some servers have tools and declare nothing.
    const offered =
      declares(capabilities, family) ||
      (family === 'tools' && !LIST_FAMILIES.some((each) => declares(capabilities, each)));
    const lists = LIST_NAMES.filter((list) => LISTS[list].family === family);
    let trust = !offered || declares(capabilities, family, 'listChanged') ? Infinity : undefined;
    let changed = false;

    await Promise.all(
      lists.map(async (list) => {
        try {
          const { items, withheld, hint } = offered
            ? await this.#fetchList(connection, list)
            : { items: [], withheld: [], hint: UNCHANGING };
          const known = this.#catalog;
          for (const { name, reason } of withheld)
            this.parts.log.warn(`Withholding "${name}" from the ${list}: ${reason}.`);
          const allWithheld = LIST_NAMES.flatMap((each) =>
            each === list ? withheld : known.withheld.filter((entry) => entry.list === each),
          );
          const same = isDeepStrictEqual(items, known[list]);
          changed ||= !same;
          if (list === 'tools') {
            this.fault = undefined;
            this.needsLogin = false;
          }
          this.#update(
            { [list]: items, withheld: allWithheld, hints: { ...known.hints, [list]: hint } },
            same ? [] : [family],
          );
          trust ??= Math.max(hint.ttlMs, SHORTEST_TRUST);
        } catch (error) {
          trust = SHORTEST_TRUST;
          if (connection.peer.failure) return;
          this.parts.log.warn(`Its ${list} could not be listed: ${messageOf(error)}`, stackIfBug(error));
          if (list !== 'tools') return;
          this.needsLogin = needsLogin(error);
          this.fault = this.needsLogin ? messageOf(error) : `could not list its tools: ${messageOf(error)}`;
        }
      }),
    );
    this.#dueAt.set(family, Date.now() + (trust ?? SHORTEST_TRUST));
    return changed;
  }

  #update(changes: Partial<Catalog>, families: readonly ListFamily[]): void {
    const catalog = { ...this.#catalog, ...changes };
    if (families.length === 0 && isDeepStrictEqual(catalog, this.#catalog)) return;
    this.#catalog = catalog;
    if (this.#published) this.parts.onChange(catalog, families);
  }
}

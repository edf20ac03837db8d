import { setImmediate as nextTurn } from 'node:timers/promises';
import { formatSize } from '../../config/units.js';
import { LISTS, type CacheHint, type Catalog, type Item, type ListName } from '../../gateway/catalog.js';
import type { MemoryHold } from '../../lifetime/memory-budget.js';
import { parsedSizeOf } from '../../protocol/parsed-size.js';
import { asObject, RawObject } from '../../protocol/raw-object.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';
import { messageOf } from '../../text/message-of.js';
import type { Connection } from '../connection/connection.js';
import { readItem } from './read-item.js';

export interface FetchedList {
  items: Item[];
  withheld: Catalog['withheld'];
  hint: CacheHint;
}

export interface ListLimits {
  items: number;
  /** Of an application's entries, as JSON. */
  size: number;
  listSize: number;
  toolSize: number;
}

/** A list is kept as it came and as it is offered, so it takes about twice its size. */
const COPIES = 2;
/** Real lists take two or three times their size once parsed. One that takes far more counts for more. */
const USUAL_DENSITY = 4;
/** Reading entries gives way to other work after this many milliseconds. */
const LONGEST_TURN = 20;
/** A list may have empty pages, but one that goes on with nothing new has no end. */
const BARREN_PAGES = 20;

/** Reads every page of one list, and each entry once. `hold` grows to the memory that the list will take. */
export async function fetchList(
  connection: Connection,
  list: ListName,
  timeout: number,
  most: ListLimits,
  hold: MemoryHold,
): Promise<FetchedList> {
  const fetched: FetchedList = { items: [], withheld: [], hint: { ttlMs: Infinity, cacheScope: 'public' } };
  const keys = new Set<string>();
  let size = 0;
  const cursors = new Set<string | undefined>();
  let weight = 0;
  const count = (bytes: number) => {
    weight += bytes;
    if (weight > most.listSize)
      throw new Error(`its ${list} are over the limit of ${formatSize(most.listSize)} (limits.listSize)`);
    hold.resize(COPIES * weight);
  };
  let turnBegan = performance.now();

  for (let cursor: string | undefined, barren = 0; barren < BARREN_PAGES;) {
    const page = await connection
      .request(LISTS[list].method, RawObject.from({ cursor }), timeout)
      .catch((error: unknown) => {
        if (error instanceof RpcError && error.code === ErrorCode.methodNotFound) return RawObject.EMPTY;
        throw error;
      });
    const before = keys.size;
    let isCounted = false;
    for (const text of page.items(list) ?? []) {
      if (performance.now() - turnBegan > LONGEST_TURN) {
        await nextTurn();
        turnBegan = performance.now();
      }
      const entry = asObject(text) ?? RawObject.EMPTY;
      const key = entry.string(LISTS[list].key) ?? '';
      if (keys.has(key)) continue;
      if (keys.add(key).size > most.items) throw new Error(`it has over ${most.items} ${list} (limits.tools)`);
      if ((size += text.length) > most.size)
        throw new Error(`its ${list} are over the limit of ${most.size} bytes for an application's endpoint`);
      // An entry keeps its whole page in memory.
      if (!isCounted) count(page.weight);
      isCounted = true;
      const parsedSize = parsedSizeOf(text, most.toolSize);
      if (parsedSize > most.toolSize) {
        const reason = `it has too many values: parsed, they would take over ${formatSize(most.toolSize)} (limits.toolSize)`;
        fetched.withheld.push({ list, name: key, reason });
        continue;
      }
      count(Math.max(0, Math.ceil(parsedSize / USUAL_DENSITY) - text.length));
      try {
        fetched.items.push(readItem(list, key, entry));
      } catch (error) {
        fetched.withheld.push({ list, name: key, reason: messageOf(error) });
      }
    }
    fetched.hint.ttlMs = Math.min(
      fetched.hint.ttlMs,
      Math.max(0, Math.floor(Number(page.get('ttlMs'))) || 0),
      Number.MAX_SAFE_INTEGER,
    );
    if (page.string('cacheScope') !== 'public') fetched.hint.cacheScope = 'private';

    cursors.add(cursor);
    cursor = page.string('nextCursor');
    if (!isCounted) count(cursor?.length ?? 0);
    barren = keys.size > before ? 0 : barren + 1;
    if (cursor === undefined || (barren > 0 && cursors.has(cursor))) break;
    // An empty cursor is a real one in the modern era. Older servers send it for "no more".
    if (cursor === '' && connection.introduction.era === 'legacy') break;
  }
  return fetched;
}

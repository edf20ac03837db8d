import { LISTS, type CacheHint, type Catalog, type Item, type ListName } from '../../gateway/catalog.js';
import { asObject, RawObject } from '../../protocol/raw-object.js';
import { ErrorCode, messageOf, RpcError } from '../../protocol/rpc-error.js';
import type { Connection } from '../connection/connection.js';
import { readItem } from './read-item.js';

export interface FetchedList {
  items: Item[];
  withheld: Catalog['withheld'];
  hint: CacheHint;
}

/** A list may have empty pages, but one that goes on with nothing new has no end. */
const BARREN_PAGES = 20;

/** Reads every page of one list, and each entry once. */
export async function fetchList(
  connection: Connection,
  list: ListName,
  timeout: number,
  most: { items: number; size: number },
): Promise<FetchedList> {
  const fetched: FetchedList = { items: [], withheld: [], hint: { ttlMs: Infinity, cacheScope: 'public' } };
  const keys = new Set<string>();
  let size = 0;
  const cursors = new Set<string | undefined>();

  for (let cursor: string | undefined, barren = 0; barren < BARREN_PAGES;) {
    const page = await connection
      .request(LISTS[list].method, RawObject.from({ cursor }), timeout)
      .catch((error: unknown) => {
        if (error instanceof RpcError && error.code === ErrorCode.methodNotFound) return RawObject.EMPTY;
        throw error;
      });
    const before = keys.size;
    for (const text of page.items(list) ?? []) {
      const entry = asObject(text) ?? RawObject.EMPTY;
      const key = entry.string(LISTS[list].key) ?? '';
      if (keys.has(key)) continue;
      if (keys.add(key).size > most.items) throw new Error(`it has over ${most.items} ${list} (limits.tools)`);
      if ((size += text.length) > most.size)
        throw new Error(`its ${list} are over the limit of ${most.size} bytes for an application's endpoint`);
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
    barren = keys.size > before ? 0 : barren + 1;
    if (cursor === undefined || (barren > 0 && cursors.has(cursor))) break;
    // An empty cursor is a real one in the modern era. Older servers send it for "no more".
    if (cursor === '' && connection.introduction.era === 'legacy') break;
  }
  return fetched;
}

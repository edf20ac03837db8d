import type { RoutedCall } from '../../gateway/call.js';
import { LIST_NAMES, LISTS, type ListName } from '../../gateway/catalog.js';
import { within } from '../../lifetime/deadline.js';
import { declares } from '../../protocol/capabilities.js';
import { asObject, RawObject } from '../../protocol/raw-object.js';
import type { Era } from '../../protocol/revisions.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';
import { newHold } from '../supervision/hold.js';
import type { Connection } from './connection.js';

type Keys = Record<Era, Set<string>>;

/** Where a joined list goes on. The cache hints are the modern era's, since legacy pages have none. */
interface Place {
  era: Era;
  cursor?: string | undefined;
  hints?: { ttlMs: unknown; cacheScope: unknown };
}

const LIST_OF = new Map<string, ListName>([
  ['tools/call', 'tools'],
  ['prompts/get', 'prompts'],
  ['resources/read', 'resources'],
]);
/** How long a first call waits to learn which era has its tool. */
const FIRST_LIST_WAIT = 2000;

/** A server's lists in both eras as one: the modern pages, and then the legacy ones. It remembers who lists what. */
export class JoinedLists {
  readonly #known = new Map<ListName, Keys>();
  readonly #reading = new Map<ListName, Keys>();
  readonly #toolsListed = newHold();

  constructor(private readonly sides: Record<Era, Connection>) {}

  /** The client's own era, unless only the other has what it calls. */
  async eraFor({ method, params }: RoutedCall, own: Era): Promise<Era> {
    const list = LIST_OF.get(method);
    if (!list) return own;
    if (list === 'tools' && !this.#known.has(list)) {
      await within(FIRST_LIST_WAIT, this.#toolsListed.lifted);
      this.#toolsListed.lift();
    }
    const keys = this.#known.get(list);
    const key = params.string(LISTS[list].key) ?? '';
    const other = own === 'legacy' ? 'modern' : 'legacy';
    return keys && !keys[own].has(key) && keys[other].has(key) ? other : own;
  }

  /** Nothing if the method is not a list's. */
  page(method: string, params: RawObject, timeout: number): Promise<RawObject> | undefined {
    const list = LIST_NAMES.find((each) => LISTS[each].method === method);
    return list && this.#page(list, params.string('cursor'), timeout);
  }

  async #page(list: ListName, joinedCursor: string | undefined, timeout: number): Promise<RawObject> {
    const { era, cursor, hints }: Place = joinedCursor ? (JSON.parse(joinedCursor) as Place) : { era: 'modern' };
    const keys = (joinedCursor && this.#reading.get(list)) || { modern: new Set<string>(), legacy: new Set<string>() };
    this.#reading.set(list, keys);
    const page = await this.#fetch(list, era, cursor, timeout);
    const before = keys[era].size;
    for (const item of page.items(list) ?? []) {
      const entry = asObject(item) ?? RawObject.EMPTY;
      const key = entry.string(LISTS[list].key) ?? '';
      // Clients are shown the modern entry, which does not tell them to ask for a task.
      const needsTask = entry.object('execution')?.string('taskSupport') === 'required';
      if (era === 'modern' || !needsTask || !keys.modern.has(key)) keys[era].add(key);
    }

    const given = page.string('nextCursor');
    // An empty cursor is a real one only in the modern era, and one that brings nothing new leads nowhere.
    const goesOn =
      given !== undefined && (era === 'modern' || given !== '') && (given !== cursor || keys[era].size > before);
    const ownHints = hints ?? { ttlMs: page.get('ttlMs'), cacheScope: page.get('cacheScope') };
    let next: Place | undefined;
    if (goesOn) next = { era, cursor: given, hints };
    else if (era === 'modern') next = { era: 'legacy', hints: ownHints };
    if (era === 'legacy') this.#known.set(list, keys);
    if (!next && list === 'tools') this.#toolsListed.lift();
    return page.with({ ...ownHints, nextCursor: next && JSON.stringify(next) });
  }

  async #fetch(list: ListName, era: Era, cursor: string | undefined, timeout: number): Promise<RawObject> {
    const side = this.sides[era];
    const { family, method } = LISTS[list];
    if (family !== 'tools' && !declares(side.introduction.capabilities, family)) return RawObject.EMPTY;
    return side.request(method, RawObject.from({ cursor }), timeout).catch((error: unknown) => {
      // One era's refusal must not cost what the other lists.
      if (error instanceof RpcError && (era === 'legacy' || error.code === ErrorCode.methodNotFound))
        return RawObject.EMPTY;
      throw error;
    });
  }
}

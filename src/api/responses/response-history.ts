import { ModelError } from '../../llm/model-request.js';
import { stringOf, type Json } from '../../llm/relay/original.js';
import { OUR_ID_MARK } from '../../llm/relay/responses-wire.js';
import { recordOf } from '../../protocol/loose-values.js';

const CAPACITY = 32 * 2 ** 20;
const ENTRY_OVERHEAD = 200;
const KEPT_FOR = 3_600_000;

/**
 * The translated responses that a client may build on by id, since their backends store nothing. They are kept in this
 * process's memory alone, each for the caller that made it.
 */
export class ResponseHistory {
  /** Each holds a list of items as JSON text. The oldest comes first. */
  readonly #entries = new Map<string, { text: string; until: number }>();
  #size = 0;

  /** The members of a request that name something of ours, with the items themselves in place of the ids. */
  expand({ input, previous_response_id: previous }: Json, caller: string): Json | undefined {
    const isOurs = (id: unknown) => stringOf(id).includes(OUR_ID_MARK);
    const isPointer = (item: unknown) => {
      const { type, role, id } = recordOf(item);
      return (type === 'item_reference' || (!type && !role)) && isOurs(id);
    };
    if (!isOurs(previous) && !(Array.isArray(input) && input.some(isPointer))) return undefined;

    let size = 0;
    const find = (id: unknown) => {
      const entry = this.#entries.get(keyOf(caller, id));
      if (!entry || entry.until < Date.now())
        throw new ModelError('unknown_object', `There is no stored object "${stringOf(id).slice(0, 100)}" of yours.`);
      size += entry.text.length;
      if (size > CAPACITY) throw new ModelError('invalid', 'The stored items that this request names are too large.');
      return JSON.parse(entry.text) as unknown[];
    };
    const own = itemsOf(input).flatMap((item) => (isPointer(item) ? find(recordOf(item).id) : [item]));
    return isOurs(previous) ? { input: [...find(previous), ...own], previous_response_id: undefined } : { input: own };
  }

  keep(caller: string, id: string, input: unknown, output: Json[]): void {
    for (const item of output) this.#put(keyOf(caller, item.id), [item]);
    this.#put(keyOf(caller, id), [...itemsOf(input), ...output]);
  }

  #put(key: string, items: unknown[]): void {
    const text = JSON.stringify(items);
    if (text.length > CAPACITY / 4) return;
    this.#entries.set(key, { text, until: Date.now() + KEPT_FOR });
    this.#size += text.length + ENTRY_OVERHEAD;
    for (const [oldest, entry] of this.#entries) {
      if (this.#size <= CAPACITY && entry.until > Date.now()) break;
      this.#entries.delete(oldest);
      this.#size -= entry.text.length + ENTRY_OVERHEAD;
    }
  }
}

function keyOf(caller: string, id: unknown): string {
  return JSON.stringify([caller, id]);
}

function itemsOf(input: unknown): unknown[] {
  if (typeof input === 'string') return [{ role: 'user', content: input }];
  return Array.isArray(input) ? input : [];
}

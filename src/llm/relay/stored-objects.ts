import { createHash } from 'node:crypto';
import type { Caller } from '../../gateway/call.js';
import type { Logger } from '../../log/logger.js';
import type { Documents } from '../../store/documents.js';
import { messageOf } from '../../text/message-of.js';
import { ModelError } from '../model-request.js';
import type { Reference } from './references.js';

export interface StoredObject {
  caller: string;
  backend: string;
  /** What the vendor reads, and bills for, when a request builds on it. */
  tokens: number;
}

const PREFIX = 'model object ';
const DAY = 86_400_000;
/** As long as OpenAI keeps a response. */
const KEPT_FOR = 30 * DAY;
const MOST_REFERENCES = 2000;

/** Who made each object that a vendor stores. All callers share one key there, so the vendor cannot keep them apart. */
export class StoredObjects {
  #sweptAt = 0;

  constructor(
    private readonly documents: () => Documents,
    private readonly log: Logger,
  ) {}

  /** The records of the objects that a request names. It throws alike for another's object and for one that is unknown. */
  async resolve(references: readonly Reference[], caller: Caller): Promise<StoredObject[]> {
    if (references.length > MOST_REFERENCES)
      throw new ModelError('invalid', `A request may name at most ${MOST_REFERENCES} stored objects.`);
    const found = [];
    for (const { id, kind } of references) {
      const record = (await this.documents().read(nameOf(id))) as StoredObject | undefined;
      // An admin may hold the vendor's key, and so may have uploaded a file directly.
      const mayBeUnknown = kind === 'echo' || (kind === 'upload' && caller.admin);
      if (record ? record.caller !== caller.id : !mayBeUnknown)
        throw new ModelError('unknown_object', `There is no stored object "${id.slice(0, 100)}" of yours.`);
      if (record && kind !== 'echo') found.push(record);
    }
    return found;
  }

  /** An object that cannot be recorded can be used by nobody, which is no reason to lose the answer. */
  async record(ids: ReadonlySet<string>, object: StoredObject): Promise<void> {
    try {
      for (const id of ids) await this.documents().write(nameOf(id), object);
      if (Date.now() - this.#sweptAt < DAY) return;
      this.#sweptAt = Date.now();
      await this.documents().removeOlderThan(KEPT_FOR, PREFIX);
    } catch (error) {
      this.log.warn(`A stored response could not be recorded: ${messageOf(error)}`);
    }
  }
}

function nameOf(id: string): string {
  return PREFIX + createHash('sha256').update(id).digest('base64url');
}

import { Listeners, type Undo } from '../lifetime/listeners.js';
import { OWNER, type Caller } from './call.js';
import { textOfGrant } from './selection.js';

/** A name that was revoked may come back with a new key or another grant, and is then another caller. */
export function keyOfCaller({ id, admin, credential, grant }: Caller): string {
  return `${id}\n${String(admin)}\n${credential?.stamp ?? ''}\n${textOfGrant(grant)}`;
}

/**
 * Everything that outlives a request, by the caller that it belongs to: sessions, streams, parked
 * calls, tasks and processes. Whoever checks credentials reviews `callers`, and ends those that are gone.
 */
export class CallerWork {
  /** Fires when a caller that had no work here gets some. */
  readonly onNewCaller = new Listeners();
  readonly #owners = new Map<string, { caller: Caller; ends: Listeners }>();

  get callers(): Caller[] {
    return [...this.#owners.values()].map(({ caller }) => caller);
  }

  /** Calls `end` if the caller is revoked before the returned function is called. */
  own(caller: Caller, end: () => void): Undo {
    if (caller.id === OWNER.id) return () => undefined;
    const key = keyOfCaller(caller);
    const owner = this.#owners.get(key) ?? { caller, ends: new Listeners() };
    const undo = owner.ends.add(() => end());
    if (!this.#owners.has(key)) {
      this.#owners.set(key, owner);
      this.onNewCaller.emit();
    }
    return () => {
      undo();
      if (owner.ends.size === 0 && this.#owners.get(key) === owner) this.#owners.delete(key);
    };
  }

  end(caller: Caller): void {
    const key = keyOfCaller(caller);
    const owner = this.#owners.get(key);
    this.#owners.delete(key);
    owner?.ends.emit();
  }
}

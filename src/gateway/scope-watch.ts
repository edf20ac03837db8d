import type { Cancellation } from '../lifetime/cancellation.js';
import { InFlight } from '../lifetime/in-flight.js';
import type { Undo } from '../lifetime/listeners.js';
import { ErrorCode, RpcError } from '../protocol/rpc-error.js';
import type { Stage, View } from './call.js';
import type { Directory } from './directory.js';
import type { Source } from './source.js';

/** Something under way that a group or a restricted key allowed when it began. */
export interface ScopedWork {
  view: View;
  source: Source;
  method: string;
  /** The full name of the tool or prompt, else empty. */
  name: string;
  end(): void;
}

const WITHDRAWN = 'This caller may no longer use what it called, so the call was cancelled. It may have taken effect.';

/** Ends the calls and tasks that a change of the configuration takes out of their caller's scope. */
export class ScopeWatch {
  readonly #work = new InFlight<ScopedWork>();
  readonly #withdrawn = new WeakSet<Cancellation>();

  constructor(private readonly directory: Directory) {}

  add(work: ScopedWork): Undo {
    this.#work.add(work);
    return () => this.#work.delete(work);
  }

  /** What was out of scope before `change` is left alone: it is a wrapper's target, and the wrapper is what counts. */
  across(change: () => void): void {
    const allowed = this.#work.items.filter((work) => this.#allows(work));
    change();
    for (const work of allowed) if (!this.#allows(work)) work.end();
  }

  readonly stage: Stage = (call, next) => {
    const { view, cancellation } = call.context;
    if (view.group === undefined && !view.grant) return next(call);
    const end = () => {
      this.#withdrawn.add(cancellation);
      cancellation.cancel(WITHDRAWN);
    };
    const undo = this.add({ view, source: call.source, method: call.method, name: call.name, end });
    return next(call).finally(() => {
      undo();
      // A cancelled call gets no answer, but this client did not cancel, and is still waiting.
      if (this.#withdrawn.has(cancellation)) throw new RpcError(ErrorCode.invalidRequest, WITHDRAWN);
    });
  };

  #allows({ view, source, method, name }: ScopedWork): boolean {
    // A server that a reload replaces or removes finishes its calls, so the view's own server is left out.
    const part = { group: view.group, grant: view.grant };
    if (!this.directory.offers(part)) return false;
    const { group } = this.directory.scope(part);
    if (!group) return true;
    if (name !== '') return group.takes(source, name);
    return source.isBuiltIn || method.startsWith('tasks/') ? group.touches(source) : group.takesWhole(source);
  }
}

import type { Undo } from './listeners.js';

/** The error that work ends with when whoever wanted it no longer does. */
export class Cancelled extends Error {}

/**
 * An `AbortController` for the call path. A real one is an `EventTarget`, which costs more to make
 * and to listen to than the rest of a relayed call, so one is made only when `signal` is read.
 */
export class Cancellation {
  #reason: Cancelled | undefined;
  #listeners: ((reason: Cancelled) => void)[] = [];
  #controller: AbortController | undefined;

  get reason(): Cancelled | undefined {
    return this.#reason;
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.#reason) this.#controller.abort(this.#reason);
    return this.#controller.signal;
  }

  cancel(why: string): void {
    if (this.#reason) return;
    this.#reason = new Cancelled(why);
    for (const listener of this.#listeners.splice(0)) listener(this.#reason);
    this.#controller?.abort(this.#reason);
  }

  /** Never fires for a cancellation that came earlier: check `reason` first. */
  onCancel(listener: (reason: Cancelled) => void): Undo {
    this.#listeners.push(listener);
    return () => {
      const index = this.#listeners.indexOf(listener);
      if (index >= 0) this.#listeners.splice(index, 1);
    };
  }

  /** Stops waiting for `work` when cancelled. The work itself goes on. */
  race<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.#reason) reject(this.#reason);
      void work.then(resolve, reject).finally(this.onCancel(reject));
    });
  }
}

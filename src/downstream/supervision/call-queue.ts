import type { Cancellation } from '../../lifetime/cancellation.js';
import { startTimer } from '../../lifetime/deadline.js';
import { overLimit } from '../../protocol/rpc-error.js';

export interface QueueLimits {
  /** Calls in flight at once. */
  places: number;
  /** Calls that may wait for a place. */
  size: number;
  timeout: number;
}

/** Admits calls in order, up to a limit, and refuses them once too many are waiting. */
export class CallQueue {
  #taken = 0;
  readonly #waiting = new Set<() => void>();

  constructor(private readonly server: string) {}

  get length(): number {
    return this.#taken + this.#waiting.size;
  }

  /** Gives nothing if there was a place. Whoever gets one calls `leave`. */
  enter({ places, size, timeout }: QueueLimits, cancellation: Cancellation): Promise<void> | undefined {
    if (this.#taken < places) return void this.#taken++;
    const busy = `The server "${this.server}" is busy, with ${this.#taken} calls in flight and ${this.#waiting.size} waiting. Try again later`;
    if (this.#waiting.size >= size) throw overLimit(busy, 'queue.size');
    if (cancellation.reason) throw cancellation.reason;
    return new Promise((resolve, reject) => {
      const finish = (error?: Error) => {
        this.#waiting.delete(finish);
        clearTimeout(timer);
        unhook();
        if (error) reject(error);
        else resolve();
      };
      const timer = startTimer(timeout, () => finish(overLimit(busy, 'queue.concurrency')));
      const unhook = cancellation.onCancel(finish);
      this.#waiting.add(finish);
    });
  }

  leave(): void {
    if (this.#waiting.size === 0) this.#taken--;
    else this.#waiting.values().next().value?.();
  }
}

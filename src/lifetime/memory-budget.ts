import { formatSize } from '../config/units.js';
import { overLimit } from '../protocol/rpc-error.js';
import { heapSize } from './heap-size.js';

/** Work up to this size counts as small, and has room kept for it. */
export const SMALL = 64 * 1024;
/** A holder that has no more than this is never refused, whatever the others hold. */
const GUARANTEED = 256 * 1024;
/** Beside two of the largest messages, so that one of them fits in a holder's half with room to spare. */
const MARGIN = 16 * 2 ** 20;

/** A caller's id, or an object that stands for a server. */
export type Holder = string | object;

/**
 * Counts the bytes that callers and servers make us keep. One holder may have half of the limit. Small calls may go an
 * eighth of the limit further, so that they are served while large ones are refused, even if they come as one caller.
 */
export class MemoryBudget {
  #limits: { memory?: number | undefined; messageSize: number } = { memory: Infinity, messageSize: Infinity };
  #used = 0;
  readonly #held = new Map<Holder, number>();

  configure(limits: { memory?: number | undefined; messageSize: number }): void {
    this.#limits = limits;
  }

  /** Text may take two bytes a character, and is copied on its way, so the default is only a quarter of the heap. */
  get limit(): number {
    return this.#limits.memory ?? Math.max(heapSize() / 4, 2 * this.#limits.messageSize + MARGIN);
  }

  /** Throws if there is no room. Whoever takes bytes gives them back. `what` names them in the error. */
  take(holder: Holder, bytes: number, what: string, isSmall = bytes <= SMALL): void {
    const own = (this.#held.get(holder) ?? 0) + bytes;
    if (own > GUARANTEED) {
      const { limit } = this;
      const spare = isSmall ? limit / 8 : 0;
      const isOverShare = own > limit / 2 + spare;
      if (isOverShare || this.#used + bytes > limit + spare) {
        const bound = isOverShare
          ? `one ${typeof holder === 'string' ? 'caller' : 'server'} may hold half of ${formatSize(limit)}`
          : `all callers and servers together may hold ${formatSize(limit)}`;
        throw overLimit(`There is no room for ${what} now: ${bound}`, 'limits.memory');
      }
    }
    this.#used += bytes;
    this.#held.set(holder, own);
  }

  give(holder: Holder, bytes: number): void {
    const own = (this.#held.get(holder) ?? 0) - bytes;
    this.#used -= bytes;
    if (own > 0) this.#held.set(holder, own);
    else this.#held.delete(holder);
  }

  /** Holds the bytes until `work` has settled. */
  async during<T>(holder: Holder, bytes: number, what: string, work: () => Promise<T>): Promise<T> {
    this.take(holder, bytes, what);
    try {
      return await work();
    } finally {
      this.give(holder, bytes);
    }
  }
}

/** A process has one heap, and so one budget, however many gateways it runs. */
export const memory = new MemoryBudget();

/** An amount that is held for a while, and may grow or shrink. It never counts as small, since it may stay for long. */
export class MemoryHold {
  #bytes = 0;

  constructor(
    private readonly holder: Holder,
    private readonly what: string,
  ) {}

  get bytes(): number {
    return this.#bytes;
  }

  /** Throws, and stays as it was, if there is no room to grow. */
  resize(bytes: number): void {
    if (bytes > this.#bytes) memory.take(this.holder, bytes - this.#bytes, this.what, false);
    else if (bytes < this.#bytes) memory.give(this.holder, this.#bytes - bytes);
    this.#bytes = bytes;
  }

  /** Safe to repeat. */
  readonly release = (): void => this.resize(0);
}

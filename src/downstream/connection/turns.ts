import { formatDuration } from '../../config/units.js';
import type { Cancellation } from '../../lifetime/cancellation.js';
import { startTimer } from '../../lifetime/deadline.js';
import { InFlight } from '../../lifetime/in-flight.js';
import { overLimit } from '../../protocol/rpc-error.js';

/** A call in flight on a server that does not say which call a question belongs to. */
export interface Turn {
  /** Compared by identity. */
  client: object;
  /** It may ask, so it must not overlap another client's call. */
  asks: boolean;
  /** It is blocked on a slow answer, so calls that ask nothing may pass it. */
  yielded: boolean;
}

interface Waiter<T> {
  turn: T;
  /** Whether later calls queue behind it. They do at first, or steady traffic would starve it. */
  holdsBack: boolean;
  admit(): void;
}

const HOLD_BACK = 10_000;

/** Keeps a call that may ask apart from every other client's calls. */
export class Turns<T extends Turn> {
  readonly active = new InFlight<T>();
  readonly #asking = new Set<T>();
  readonly #waiting = new Set<Waiter<T>>();

  /** Gives nothing if the call may go at once, as it always may on a server that never asks. */
  enter(turn: T, timeout: number, cancellation: Cancellation): Promise<void> | undefined {
    const unopposed = !turn.asks && this.#asking.size === 0 && this.#waiting.size === 0;
    if (unopposed || this.#isFree(turn, this.#waiting)) return void this.#admit(turn);
    return new Promise((resolve, reject) => {
      const finish = (error?: Error) => {
        this.#waiting.delete(waiter);
        for (const timer of timers) clearTimeout(timer);
        unhook();
        if (!error) return resolve();
        reject(error);
        this.#advance();
      };
      const waiter = { turn, holdsBack: turn.asks, admit: finish };
      const why = `Another client's call, which may ask a question, has had this server for over ${formatDuration(timeout)}. Try again`;
      const timers = [
        startTimer(timeout, () => finish(overLimit(why, 'limits.turnTimeout'))),
        startTimer(HOLD_BACK, () => {
          waiter.holdsBack = false;
          this.#advance();
        }),
      ];
      const unhook = cancellation.onCancel(finish);
      this.#waiting.add(waiter);
    });
  }

  leave(turn: T): void {
    this.active.delete(turn);
    this.#asking.delete(turn);
    if (this.#waiting.size > 0) this.#advance();
  }

  /** A call in flight has turned out to ask. */
  promote(turn: T): void {
    turn.asks = true;
    if (this.active.items.includes(turn)) this.#asking.add(turn);
  }

  yield(turn: T): void {
    turn.yielded = true;
    this.#advance();
  }

  /** Waits for the calls that passed a yielded one, since the answer may set off another question. */
  async reclaim(turn: T, cancellation: Cancellation): Promise<void> {
    if (!turn.yielded) return;
    turn.yielded = false;
    const standIn = { ...turn };
    await this.enter(standIn, HOLD_BACK, cancellation)?.catch(() => undefined);
    this.leave(standIn);
  }

  #advance(): void {
    const ahead: Waiter<T>[] = [];
    for (const waiter of this.#waiting) {
      if (this.#isFree(waiter.turn, ahead)) {
        this.#admit(waiter.turn);
        waiter.admit();
      } else if (waiter.holdsBack) {
        ahead.push(waiter);
      }
    }
  }

  #isFree(turn: T, ahead: Iterable<Waiter<T>>): boolean {
    let hasTheServer = false;
    for (const other of turn.asks ? this.active.items : this.#asking) {
      if (other.client === turn.client) hasTheServer ||= other.asks;
      else if (turn.asks || !other.yielded) return false;
    }
    // A client may need further calls to answer its own question. Nor does it help anyone to hold
    // calls back while a person is thinking.
    if (hasTheServer || (!turn.asks && this.#asking.size > 0)) return true;
    for (const waiter of ahead) if (waiter.holdsBack && waiter.turn.client !== turn.client) return false;
    return true;
  }

  #admit(turn: T): void {
    this.active.add(turn);
    if (turn.asks) this.#asking.add(turn);
  }
}

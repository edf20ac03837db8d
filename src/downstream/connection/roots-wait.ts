import { setTimeout as sleep } from 'node:timers/promises';
import type { CallContext } from '../../gateway/call.js';
import { within } from '../../lifetime/deadline.js';

/** When a server asks for its roots, as earlier runs have shown. */
export interface RootsDelay {
  /** Milliseconds after its start. `null` if it does not ask unprompted, and nothing if that is not known. */
  recall(): number | null | undefined;
  remember(delay: number | null): void;
}

/** A question later than this is not part of the start. */
const START = 3000;
/** How much later than last time the question may come. */
const LATENESS = 1000;
/** For a client that does not answer. */
const ANSWER_WAIT = 5000;
const PING_WAIT = 1000;
/** Nothing says when a server has taken up its roots. The filesystem server first looks each one up on the disk. */
const TAKING_UP = 100;

/**
 * Holds calls back while a legacy server gets its roots. Directly under a host it has them long before the first
 * call, whereas we start it for that call.
 */
export class RootsWait {
  readonly #startedAt = performance.now();
  readonly #waiting = new Set<CallContext>();
  /** Settles when calls may go. */
  #ready: Promise<unknown> | undefined;
  #onAsked: (() => void) | undefined;
  #hasAsked = false;

  constructor(
    private readonly knownDelay: RootsDelay,
    private readonly ping: (timeout: number) => Promise<unknown>,
  ) {
    const delay = knownDelay.recall();
    if (typeof delay !== 'number') return;
    const asked = new Promise<true>((resolve) => (this.#onAsked = () => resolve(true)));
    this.#holdUntil(
      within(delay + LATENESS, asked).then((hasAsked) => {
        if (!hasAsked && this.#waiting.size > 0) knownDelay.remember(null);
      }),
    );
  }

  /** A call that is held back, if all of them are one client's. It counts as in flight when the server asks. */
  get soleWaiter(): CallContext | undefined {
    const [first, ...others] = this.#waiting;
    return others.every(({ session }) => session !== undefined && session === first?.session) ? first : undefined;
  }

  /** Nothing if the call can go at once. */
  before(context: CallContext): Promise<void> | undefined {
    return this.#ready && this.#wait(context);
  }

  /** The server has asked, and has its answer when `answered` settles. */
  onQuestion(answered: Promise<void>, isInCall: boolean): void {
    const delay = performance.now() - this.#startedAt;
    // A question that comes during a call may be for that call. A wait in vain at the next start then corrects this.
    if (!this.#hasAsked && delay < START && (!isInCall || this.knownDelay.recall() === undefined))
      this.knownDelay.remember(Math.round(delay / 250) * 250);
    this.#hasAsked = true;
    if (!isInCall) this.#holdUntil(within(ANSWER_WAIT, answered).then(() => this.#takenUp()));
    this.#onAsked?.();
  }

  async #wait(context: CallContext): Promise<void> {
    this.#waiting.add(context);
    try {
      while (this.#ready) await context.cancellation.race(this.#ready);
    } finally {
      this.#waiting.delete(context);
    }
  }

  #holdUntil(work: Promise<unknown>): void {
    const ready = work.finally(() => {
      if (this.#ready === ready) this.#ready = undefined;
    });
    this.#ready = ready;
  }

  /** The answer to a ping shows that the server has read what was sent before it. */
  async #takenUp(): Promise<void> {
    if (this.#waiting.size > 0) await this.ping(PING_WAIT).catch(() => undefined);
    await sleep(TAKING_UP);
  }
}

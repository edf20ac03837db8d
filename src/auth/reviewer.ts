import type { Caller } from '../gateway/call.js';
import { keyOfCaller, type CallerWork } from '../gateway/caller-work.js';
import { within } from '../lifetime/deadline.js';
import { InFlight } from '../lifetime/in-flight.js';
import type { Undo } from '../lifetime/listeners.js';
import type { Store } from '../store/open-store.js';
import { barredByStore } from './barred-callers.js';

type Check = () => Promise<boolean>;

interface Hold {
  caller: Caller;
  isGood: Check;
  end: () => void;
}

const REVIEW_EVERY = 1000;
/** A store that is silent must not hold up the next round, which also looks at the configuration. */
const STORE_WAIT = 500;

/**
 * Asks once a second whether those who have something open are still let in, and ends what belongs
 * to the others. Each node asks for itself. While the store cannot say, a caller goes on.
 */
export class Reviewer {
  readonly #holds = new InFlight<Hold>();
  readonly #judges = new WeakMap<Caller, Check>();
  #isDue = false;
  #askingStore: Promise<unknown> | undefined;

  constructor(
    private readonly work: CallerWork,
    private readonly store: Store,
    private readonly barredByConfig: (callers: readonly Caller[]) => Caller[],
  ) {
    work.onNewCaller.add(() => this.#reviewSoon());
  }

  /** For one request or connection. */
  hold(caller: Caller, isGood: Check, end: () => void): Undo {
    const hold = { caller, isGood, end };
    this.#holds.add(hold);
    this.#reviewSoon();
    return () => this.#holds.delete(hold);
  }

  /** For a caller that only `isGood` can speak for. */
  judge(caller: Caller, isGood: Check): void {
    this.#judges.set(caller, isGood);
  }

  #reviewSoon(): void {
    if (this.#isDue) return;
    this.#isDue = true;
    setTimeout(() => void this.#review(), REVIEW_EVERY).unref();
  }

  async #review(): Promise<void> {
    await within(STORE_WAIT, Promise.allSettled([this.#reviewHolds(), this.#reviewCallers()]));
    this.#isDue = false;
    if (this.#holds.size > 0 || this.work.callers.length > 0) this.#reviewSoon();
  }

  async #reviewHolds(): Promise<void> {
    await Promise.allSettled(
      this.#holds.items.map(async (hold) => {
        if (!(await hold.isGood())) this.#cut(hold);
      }),
    );
  }

  async #reviewCallers(): Promise<void> {
    const { callers } = this.work;
    this.#end(this.barredByConfig(callers));
    this.#askingStore ??= barredByStore(callers, this.store)
      .then((barred) => this.#end(barred))
      .finally(() => (this.#askingStore = undefined));
    const judged = callers.map(async (caller) => {
      if ((await this.#judges.get(caller)?.()) === false) this.#end([caller]);
    });
    await Promise.allSettled([this.#askingStore, ...judged]);
  }

  /** Connections go first, so that a client sees them cut, and not a response that ends without an answer. */
  #end(barred: readonly Caller[]): void {
    if (barred.length === 0) return;
    const keys = new Set(barred.map(keyOfCaller));
    for (const hold of this.#holds.items.filter(({ caller }) => keys.has(keyOfCaller(caller)))) this.#cut(hold);
    for (const caller of barred) this.work.end(caller);
  }

  #cut(hold: Hold): void {
    if (!this.#holds.items.includes(hold)) return;
    this.#holds.delete(hold);
    hold.end();
  }
}

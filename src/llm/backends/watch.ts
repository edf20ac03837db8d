import { formatDuration } from '../../config/units.js';
import { startTimer } from '../../lifetime/deadline.js';
import { onSignOfLife } from '../providers/signs-of-life.js';

/** In milliseconds. */
export interface Timeouts {
  timeout: number | undefined;
  firstTokenTimeout: number | undefined;
  idleTimeout: number | undefined;
}

/** For a backend that has no `timeout`, which says how long its user is willing to wait. */
const LONGEST_SILENCE = 120_000;

/** Ends one try when its caller leaves, when the backend falls silent, or when its first token or its whole answer is overdue. */
export class Watch {
  firstTokenAt: number | undefined;
  outputTokens = 0;
  /** Whether the caller has seen part of the answer. */
  shown = false;

  readonly #controller = new AbortController();
  readonly #whole: NodeJS.Timeout | undefined;
  readonly #first: NodeJS.Timeout | undefined;
  readonly #idle: NodeJS.Timeout | undefined;
  #reject: ((error: unknown) => void) | undefined;

  constructor(
    private readonly outer: AbortSignal,
    { timeout, firstTokenTimeout, idleTimeout }: Timeouts,
  ) {
    const overdue = (what: string, after = Infinity) =>
      startTimer(after, () => this.#abort(new Error(`timed out: ${what} within ${formatDuration(after)}`)));
    this.#whole = overdue('no whole answer', timeout);
    this.#first = overdue('no first token', firstTokenTimeout);
    const usual = timeout === undefined ? Math.max(LONGEST_SILENCE, firstTokenTimeout ?? 0) : undefined;
    this.#idle = overdue('nothing came', idleTimeout ?? usual);
    onSignOfLife(this.signal, () => this.#idle?.refresh());
    outer.addEventListener('abort', this.#onOuterAbort);
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  readonly onToken = (shown: boolean, outputTokens: number): void => {
    this.signal.throwIfAborted();
    clearTimeout(this.#first);
    this.#idle?.refresh();
    this.firstTokenAt ??= performance.now();
    this.outputTokens += outputTokens;
    this.shown ||= shown;
  };

  /** Not all of a try heeds a signal: fetching credentials does not. */
  race<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#reject = reject;
      work.then(resolve, reject);
      if (this.outer.aborted) this.#onOuterAbort();
    });
  }

  stop(): void {
    clearTimeout(this.#whole);
    clearTimeout(this.#first);
    clearTimeout(this.#idle);
    this.outer.removeEventListener('abort', this.#onOuterAbort);
  }

  readonly #onOuterAbort = (): void => this.#abort(this.outer.reason);

  #abort(reason: unknown): void {
    this.#reject?.(reason);
    this.#controller.abort(reason);
  }
}

import { backoff } from '../../lifetime/deadline.js';

const FAILURES_TO_OPEN = 3;
const FIRST_REST = 5000;
const LONGEST_REST = 120_000;

/** Keeps requests away from something that keeps failing, and lets one through now and then to see. */
export class Circuit {
  #failures = 0;
  #rests = 0;
  #openUntil = 0;

  get state(): 'closed' | 'open' | 'half-open' {
    if (this.#failures < FAILURES_TO_OPEN) return 'closed';
    return Date.now() < this.#openUntil ? 'open' : 'half-open';
  }

  /** A request is about to go. If it is the trial, the others keep waiting, and longer than last time. */
  enter(): void {
    if (this.state === 'half-open') this.#rest();
  }

  succeed(): void {
    this.#failures = 0;
    this.#rests = 0;
  }

  fail(): void {
    if (++this.#failures === FAILURES_TO_OPEN) this.#rest();
  }

  /** There is a sign of life short of an answer, so the next request is the trial. */
  encourage(): void {
    this.#openUntil = 0;
  }

  #rest(): void {
    this.#openUntil = Date.now() + backoff(this.#rests++, FIRST_REST, LONGEST_REST);
  }
}

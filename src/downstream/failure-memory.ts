import type { KeptFailure, ServerMemory } from './server-memory.js';
import type { ServerStatus } from './server-status.js';

/** A start that fails sooner than this is waited for again. That costs little, and a mended server is listed at once. */
const QUICK_FAILURE = 500;
const KEPT_LINES = 5;

/** A server's last failure, kept for later processes: to show in `status`, and to know whom not to wait for. */
export class FailureMemory {
  #last: KeptFailure | undefined;

  constructor(
    private readonly memory: ServerMemory,
    /** The server's last lines, redacted. */
    private readonly stderr: () => readonly string[],
  ) {
    this.#last = memory.recall('failure') ?? undefined;
  }

  get last(): KeptFailure | undefined {
    return this.#last;
  }

  /** Whether it kept a list waiting last time, and gave it nothing. */
  get wastedWait(): boolean {
    return this.#last?.cost !== undefined;
  }

  /** It was still starting when we stopped waiting. */
  noteSilence(error: string): void {
    if (this.#last?.cost !== 'hung') this.#keep({ error, cost: 'hung', recovered: false });
  }

  /** `took` is the time that its first start needed to fail, if it has no catalog. */
  note({ error, needsLogin, usable, running }: ServerStatus, took?: number): void {
    if (!error) return;
    let cost = this.#last?.cost;
    if (took !== undefined) cost = took > QUICK_FAILURE ? (cost ?? 'slow') : undefined;
    // After a sign-in, the next start must be waited for.
    if (needsLogin || usable) cost = undefined;
    const failure = { error, cost, recovered: usable && Boolean(running) };
    const known = this.#last;
    const isKnown = known?.error === error && known.cost === cost && known.at >= performance.timeOrigin;
    if (!isKnown) this.#keep(failure);
  }

  clear(): void {
    if (this.#last) this.memory.remember('failure', null);
    this.#last = undefined;
  }

  #keep(failure: Omit<KeptFailure, 'at' | 'stderr'>): void {
    this.#last = { ...failure, at: Date.now(), stderr: this.stderr().slice(-KEPT_LINES) };
    this.memory.remember('failure', this.#last);
  }
}

import type { ServerConfig } from '../../config/read-server.js';
import { backoff } from '../../lifetime/deadline.js';
import type { ServerFailure } from '../server-failure.js';

export type Verdict = { name: 'stopped' } | { name: 'restarting' | 'failed'; delay: number };

/** Failures in a row, with no work done and no steady run between them, that make a crash loop. */
const CRASH_LOOP = 5;

/** Decides whether and when a server that has failed is started again. */
export class RestartPolicy {
  #failures = 0;

  forgive(): void {
    this.#failures = 0;
  }

  judge({ kind, details }: ServerFailure, restart: ServerConfig['restart']): Verdict {
    // A session, a link or a sign-in that has gone is no end of the server, so `restart` has no say in it.
    const ended = kind !== 'stale' && !details.attached && !details.needsLogin;
    if (ended && restart === 'never') return { name: 'stopped' };
    // Quick retries would not help, and a sign-in ends the wait.
    if (details.needsLogin) this.#failures = Math.max(this.#failures, CRASH_LOOP);
    const attempt = this.#failures++;
    const looping = this.#failures >= CRASH_LOOP;
    return {
      name: looping || kind === 'unreachable' || kind === 'refused' ? 'failed' : 'restarting',
      delay: looping ? backoff(this.#failures - CRASH_LOOP, 20_000, 300_000) : backoff(attempt, 100, Infinity),
    };
  }
}

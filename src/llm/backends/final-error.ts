import type { BackendConfig } from '../../config/read-backends.js';
import { ModelError } from '../model-request.js';
import type { Failure, FailureKind } from './failure.js';

export interface FailedTry extends Failure {
  backend: BackendConfig;
  label: string;
}

/** The error for a request that no backend answered. `waits` are the milliseconds until each could be asked again. */
export function finalError(failures: readonly FailedTry[], attempts: readonly string[], waits: number[]): ModelError {
  const all = (...kinds: FailureKind[]) => failures.every(({ kind }) => kinds.includes(kind));
  const replied = failures.find(({ reply }) => reply);
  const refusal = replied?.reply && { ...replied.reply, backend: replied.backend };
  const listing = ['No backend could answer.', ...attempts].join('\n- ');
  const retryAfter = waits.length > 0 ? Math.min(...waits) : undefined;

  if (failures.length > 0 && all('refused') && retryAfter === undefined) {
    const [only, second] = failures;
    const message = only && !second ? `${only.label} turned the request down: ${only.message}` : listing;
    return new ModelError('invalid', message, undefined, refusal);
  }
  // An error about our own key is not passed on, since a client would take it to be about its own.
  const passes =
    (all('refused', 'denied') && retryAfter === undefined) ||
    (all('limited', 'down') && failures.every(({ reply }) => reply));
  const kind = all('limited') ? 'limited' : all('botched') ? 'bad_answer' : 'unavailable';
  return new ModelError(kind, listing, retryAfter, passes ? refusal : undefined);
}

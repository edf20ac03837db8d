import { Cancelled } from '../lifetime/cancellation.js';
import { RawObject } from './raw-object.js';

/** `asked` is a round that ended in questions: the same call comes again, and is counted then. */
export type Outcome = 'ok' | 'tool_error' | 'error' | 'cancelled' | 'asked';

/** `ending` is a request's result, or what was thrown in its place. */
export function outcomeOf(ending: unknown): Outcome {
  if (!(ending instanceof RawObject)) return ending instanceof Cancelled ? 'cancelled' : 'error';
  if (ending.raw('isError') === 'true') return 'tool_error';
  return ending.string('resultType') === 'input_required' ? 'asked' : 'ok';
}

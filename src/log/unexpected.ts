import { messageOf } from '../text/message-of.js';
import type { LogFields, Logger } from './logger.js';

/** Logs an error that no code was written for, with its stack. `what` is a sentence with no full stop. */
export function logUnexpected(log: Logger, what: string, error: unknown, fields?: LogFields): void {
  log.error(`${what}: ${messageOf(error)}`, { ...fields, error });
}

/** For a line about a failure that can happen. It adds a stack only if the cause is a mistake in the code. */
export function stackIfBug(error: unknown): LogFields | undefined {
  return isBug(error) ? { error } : undefined;
}

export function isBug(error: unknown): boolean {
  if (!(error instanceof TypeError || error instanceof RangeError || error instanceof ReferenceError)) return false;
  // Node gives these classes a code when it refuses a value, such as a URL, and the value is usually the user's.
  const { code } = error as NodeJS.ErrnoException;
  if (code !== undefined) return code === 'ERR_INVALID_ARG_TYPE';
  // `fetch` reports a failure of the network as a TypeError, with the real error as its cause.
  return error.cause === undefined;
}

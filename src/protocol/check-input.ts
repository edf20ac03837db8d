import * as z from 'zod/mini';
import english from 'zod/v4/locales/en.js';

/** Past this many bytes of text, an input may have more faults than anyone would read. */
const LONG = 16 * 1024;

/**
 * Checks a caller's input, given as `length` bytes of text, against a schema. Each fault takes many times the memory of
 * the value at fault, so the check of a long input stops at the first.
 */
export function checkInput<T extends z.ZodMiniType>(schema: T, value: unknown, length = Infinity) {
  const context = { error: english().localeError, abortEarly: length > LONG };
  return z.safeParse(schema, value, context);
}

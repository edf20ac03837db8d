import { createContext, Script, type Context } from 'node:vm';

const LONGEST_CHECK = 250;
const TIMED = new Script('check()');
let timedContext: Context | undefined;

/**
 * Runs a test of text that a caller or a server chose, and gives `late` if it takes too long. A regular expression can
 * take years on a few dozen characters, and only V8 can stop one.
 */
export function unlessSlow<T>(check: () => T, late: T): T {
  const context = (timedContext ??= createContext());
  context.check = check;
  try {
    return TIMED.runInContext(context, { timeout: LONGEST_CHECK }) as T;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ERR_SCRIPT_EXECUTION_TIMEOUT') return late;
    throw error;
  } finally {
    context.check = undefined;
  }
}

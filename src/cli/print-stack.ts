import { Redactor } from '../log/redactor.js';
import { stackOf } from '../log/stack-of.js';
import { warn } from './output.js';

/** For a mistake of ours that ends a command, which may have no log. */
export function printStack(error: unknown): void {
  warn(`trunkline: ${stackOf(error, (text) => Redactor.redactAll(text))}`);
}

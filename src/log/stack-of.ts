import { messageOf } from '../text/message-of.js';
import { printable } from './printable.js';
import { Redactor } from './redactor.js';
import { toSourceFrame } from './source-frames.js';

const MOST_CAUSES = 4;
const LONGEST_MESSAGE = 2000;

/** An error and its causes, with frames that name source files. A message cannot add a line of its own. */
export function stackOf(error: unknown, redact: (text: string) => string): string {
  const chain = [error];
  for (let last = error; last instanceof Error && last.cause !== undefined && chain.length <= MOST_CAUSES;) {
    last = last.cause;
    chain.push(last);
  }
  return chain.map((each) => describe(each, redact)).join('\nCaused by: ');
}

function describe(error: unknown, redact: (text: string) => string): string {
  const message = Redactor.excerpt(messageOf(error), LONGEST_MESSAGE);
  const lines = error instanceof Error ? [`${error.name}: ${message}`, ...framesOf(error)] : [message];
  return lines.map((line) => printable(redact(line))).join('\n');
}

function framesOf({ stack = '', message }: Error): string[] {
  const start = stack.indexOf(message);
  const afterMessage = start < 0 ? stack : stack.slice(start + message.length);
  return afterMessage
    .split('\n')
    .filter((line) => line.startsWith('    at '))
    .map(toSourceFrame);
}

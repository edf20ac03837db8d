import type Pino from 'pino';
import { printable } from './printable.js';

export type LogFormat = 'text' | 'json';
export type LineFields = Record<string, string | number | boolean | undefined>;

type Line = LineFields & { level: string; time: string; msg: string; server?: string; stack?: string };

/** Lines past this are dropped: a host that never reads our stderr must not cost memory. */
const LARGEST_BACKLOG = 1024 * 1024;

const outputs: Partial<Record<LogFormat, Pino.Logger>> = {};

/** Writes a line that has been redacted. */
export function writeLine(format: LogFormat, level: Pino.Level, fields: LineFields, message: string): void {
  if (process.stderr.writableLength >= LARGEST_BACKLOG) return;
  const output = (outputs[format] ??= createOutput(format));
  output[level](fields, message);
}

/** Pino's own destination blocks while a pipe is full, or keeps all that waits, so the lines go to Node's stream. */
function createOutput(format: LogFormat): Pino.Logger {
  // Most starts log nothing, so pino is run only now. Unlike an import, this is in the bundle's first chunk, so it
  // neither waits nor opens a file: the first line may be the last words of a process that has no descriptor left.
  // oxlint-disable-next-line typescript/no-require-imports
  const pino = require('pino') as typeof Pino;
  const options: Pino.LoggerOptions = {
    level: 'debug',
    base: null,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (level) => ({ level }) },
  };
  return pino(options, {
    write: (json) => void process.stderr.write(format === 'json' ? json : asText(JSON.parse(json) as Line)),
  });
}

function asText({ level, time, server, msg, stack, ...fields }: Line): string {
  const source = server === undefined ? [] : [`[${server}]`];
  const pairs = Object.entries(fields).map(([name, value]) => `${name}=${quoted(String(value))}`);
  const first = [time, level.padEnd(5), ...source, msg, ...pairs].join(' ');
  const below = stack?.split('\n').map((line) => `  ${line}`) ?? [];
  return `${[first, ...below].map(printable).join('\n')}\n`;
}

/** One field's value must not pass for another field. */
function quoted(value: string): string {
  return /^[\w./:@-]+$/.test(value) ? value : JSON.stringify(value);
}

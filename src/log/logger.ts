import { pino } from 'pino';
import { printable } from './printable.js';
import type { Redactor } from './redactor.js';

export interface Logger {
  debug(message: string): void;
  info(message: string): void;
  warn(message: string): void;
  error(message: string): void;
  child(fields: { server: string }): Logger;
}

export interface LogSettings {
  level: 'debug' | 'info' | 'warn' | 'error' | 'silent';
  format: 'text' | 'json';
}

/** Lines past this are dropped: a host that never reads our stderr must not cost memory. */
const LARGEST_BACKLOG = 1024 * 1024;

/** Logs to stderr, since stdout may carry the protocol. */
export function createLogger(settings: () => LogSettings, redactor: Redactor): Logger {
  return pino(
    {
      level: 'debug',
      base: null,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      hooks: {
        logMethod(parts, write, level) {
          if (level >= (this.levels.values[settings().level] ?? Infinity))
            write.call(this, redactor.redact(String(parts[0])));
        },
      },
    },
    {
      write(line) {
        if (process.stderr.writableLength < LARGEST_BACKLOG)
          process.stderr.write(settings().format === 'json' ? line : asText(line));
      },
    },
  );
}

function asText(line: string): string {
  const { time, level, server, msg } = JSON.parse(line) as {
    time: string;
    level: string;
    server?: string;
    msg: string;
  };
  return `${time} ${level.padEnd(5)} ${printable(server === undefined ? msg : `[${server}] ${msg}`)}\n`;
}

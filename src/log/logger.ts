import { printable } from './printable.js';
import type { Redactor } from './redactor.js';

const LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;

export interface Logger {
  debug(message: string): void;
  info(message: string): void;
  warn(message: string): void;
  error(message: string): void;
  child(fields: { server: string }, redactor?: Redactor): Logger;
}

export interface LogSettings {
  level: (typeof LEVELS)[number];
  format: 'text' | 'json';
}

/** Lines past this are dropped: a host that never reads our stderr must not cost memory. */
const LARGEST_BACKLOG = 1024 * 1024;

/** Logs to stderr, since stdout may carry the protocol. A logging library would be a twentieth of a start, for these few lines. */
export function createLogger(settings: () => LogSettings, redactor: Redactor, server?: string): Logger {
  const at = (level: LogSettings['level']) => (message: string) => {
    const { level: least, format } = settings();
    if (LEVELS.indexOf(level) < LEVELS.indexOf(least) || process.stderr.writableLength >= LARGEST_BACKLOG) return;
    const time = new Date().toISOString();
    const msg = redactor.redact(message);
    const line =
      format === 'json'
        ? JSON.stringify({ level, time, server, msg })
        : `${time} ${level.padEnd(5)} ${printable(server === undefined ? msg : `[${server}] ${msg}`)}`;
    process.stderr.write(`${line}\n`);
  };
  return {
    debug: at('debug'),
    info: at('info'),
    warn: at('warn'),
    error: at('error'),
    child: (fields, own = redactor) => createLogger(settings, own, fields.server),
  };
}

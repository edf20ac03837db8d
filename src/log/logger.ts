import { writeLine, type LineFields, type LogFormat } from './log-output.js';
import { Redactor } from './redactor.js';
import { stackOf } from './stack-of.js';

const RANKS = { debug: 0, info: 1, warn: 2, error: 3, silent: 4 };
/** A field may hold a name that a client chose. */
const LONGEST_FIELD = 200;

export interface LogSettings {
  readonly level: keyof typeof RANKS;
  readonly format: LogFormat;
}

/** What a line says beside its message. No field ever holds a call's arguments or its result. */
export interface LogFields {
  /** The same on all the lines of one request. Requests have one only at `debug`. */
  requestId?: string | undefined;
  server?: string | undefined;
  /** Something that was thrown. The line gets its stack, as the field `stack`. */
  error?: unknown;
  /** Any other field is a string, a number or a boolean. */
  [name: string]: unknown;
}

/** Logs to stderr, since stdout may carry the protocol. It takes secrets out of messages and fields alike. */
export class Logger {
  /** `settings` is read for each line, so it may follow a reload. */
  constructor(
    private readonly settings: LogSettings,
    private readonly redactor: Redactor,
    private readonly server?: string,
  ) {}

  /** Ask this before you build a debug line on the path of every call. */
  get isDebug(): boolean {
    return this.settings.level === 'debug';
  }

  debug(message: string, fields?: LogFields): void {
    this.#write('debug', message, fields);
  }

  info(message: string, fields?: LogFields): void {
    this.#write('info', message, fields);
  }

  warn(message: string, fields?: LogFields): void {
    this.#write('warn', message, fields);
  }

  error(message: string, fields?: LogFields): void {
    this.#write('error', message, fields);
  }

  child({ server }: { server: string }, redactor = this.redactor): Logger {
    return new Logger(this.settings, redactor, server);
  }

  #write(level: Exclude<LogSettings['level'], 'silent'>, message: string, fields: LogFields = {}): void {
    if (RANKS[level] < RANKS[this.settings.level]) return;
    writeLine(this.settings.format, level, this.#clean(fields), this.redactor.redact(message));
  }

  #clean({ error, server = this.server, ...others }: LogFields): LineFields {
    const redact = (text: string) => this.redactor.redact(text);
    const clean: LineFields = { server };
    for (const [name, value] of Object.entries(others)) {
      if (typeof value === 'string') clean[name] = redact(Redactor.excerpt(value, LONGEST_FIELD));
      else if (typeof value === 'number' || typeof value === 'boolean') clean[name] = value;
    }
    if (error !== undefined) clean.stack = stackOf(error, redact);
    return clean;
  }
}

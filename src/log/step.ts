import { randomBytes } from 'node:crypto';
import { outcomeOf } from '../protocol/outcome.js';
import { RpcError } from '../protocol/rpc-error.js';
import type { LogFields, Logger } from './logger.js';

/** A request gets an id only at `debug`. Whoever finds none on a request builds no line for it. */
export function newRequestId(): string {
  return randomBytes(6).toString('hex');
}

type StepFields = LogFields & { requestId: string };

/** One step on a request's way. It has a debug line when it begins, and one with its duration when it ends. */
export class Step {
  readonly requestId: string;
  readonly #server: string | undefined;
  readonly #began: number;

  constructor(
    private readonly log: Logger,
    message: string,
    fields: StepFields,
  ) {
    this.requestId = fields.requestId;
    this.#server = fields.server;
    log.debug(message, fields);
    this.#began = performance.now();
  }

  end(message: string, fields: LogFields): void {
    const durationMs = Math.round((performance.now() - this.#began) * 10) / 10;
    this.log.debug(message, { requestId: this.requestId, server: this.#server, ...fields, durationMs });
  }

  /** Ends when `work` settles, and gives it back. */
  endAfter<T>(work: Promise<T>, message: string, fields?: LogFields): Promise<T> {
    const end = (ending: unknown) => this.end(message, { ...fields, ...outcomeFields(ending) });
    work.then(end, end);
    return work;
  }
}

/** For a result, or what was thrown in its place. An error's message is left out, because it may quote the arguments. */
export function outcomeFields(ending: unknown): LogFields {
  return { outcome: outcomeOf(ending), errorCode: ending instanceof RpcError ? ending.code : undefined };
}

import type { Config } from '../config/load-config.js';
import { Cancelled } from '../lifetime/cancellation.js';
import type { LogFields, Logger } from '../log/logger.js';
import { Redactor } from '../log/redactor.js';
import { logUnexpected } from '../log/unexpected.js';
import { bodyOf } from '../protocol/error-body.js';
import { isJson } from '../protocol/json-scanner.js';
import { RawObject } from '../protocol/raw-object.js';
import { ErrorCode, RpcError } from '../protocol/rpc-error.js';
import { messageOf } from '../text/message-of.js';
import { OWNER, type Caller, type RoutedCall, type Sampler, type Stage } from './call.js';
import { Internals } from './internals.js';

export interface DisclosureParts {
  config: () => Config;
  stateFolder: string;
  redactor: Redactor;
  log: Logger;
}

/** A failure on our side of a server. Its message may name addresses, paths and causes. */
export class InternalFailure extends RpcError {}

/** `logFields` say which request it was, in the log's line about an unexpected error. */
type Reader = (Pick<Caller, 'admin'> & { logFields?: LogFields }) | undefined;

const UNEXPECTED = "The request failed. The gateway's log says why.";
const LONGEST_MESSAGE = 20_000;
/** The members in which each notification carries a server's own words. */
const FREE_TEXT = new Map([
  ['notifications/message', ['data', 'logger']],
  ['notifications/progress', ['message']],
  ['notifications/tasks/status', ['statusMessage']],
  ['notifications/tasks', ['statusMessage', 'error']],
]);

/**
 * The one place that turns a failure into what a caller sees. Nobody gets a secret, and only an
 * admin gets our addresses, paths and causes. Everyone gets a server's or a vendor's own words.
 */
export class Disclosure {
  #internals: { config: Config; internals: Internals } | undefined;

  constructor(private readonly parts: DisclosureParts) {}

  /** For a text in which we describe a failure. */
  text(text: string, reader: Reader): string {
    const clean = this.parts.redactor.redact(Redactor.excerpt(text, LONGEST_MESSAGE));
    return reader?.admin ? clean : this.#current.conceal(clean);
  }

  /** For the headers of a vendor's reply that is passed on. */
  headers(given: Record<string, string>): Record<string, string> {
    return Object.fromEntries(Object.entries(given).map(([name, value]) => [name, this.parts.redactor.redact(value)]));
  }

  /** For a vendor's error that is passed on. Each string is read through its escapes, and the whole stays JSON. */
  json(json: string, reader: Reader): string {
    return isJson(json) ? mapJsonStrings(json, (text) => this.text(text, reader)) : this.text(json, reader);
  }

  /** For anything that was thrown. */
  message(error: unknown, reader: Reader): string {
    if (error instanceof RpcError) return this.rpcError(error, reader).message;
    return isUnexpected(error) ? this.unexpected(error, reader) : this.text(messageOf(error), reader);
  }

  /** For a fault that nobody worded for a caller. It is logged here. */
  unexpected(error: unknown, reader: Reader): string {
    logUnexpected(this.parts.log, 'A request failed', error, reader?.logFields);
    return reader?.admin ? this.text(messageOf(error), reader) : UNEXPECTED;
  }

  /** A server's own error keeps all but our secrets. Disclosing an error twice changes nothing. */
  rpcError(error: unknown, reader: Reader, redactor = this.parts.redactor): RpcError {
    if (!(error instanceof RpcError)) return new RpcError(ErrorCode.internal, this.message(error, reader));
    if (error instanceof InternalFailure) {
      const message = this.text(error.message, reader);
      return RpcError.fromBody(bodyOf(error).with({ message }));
    }
    // This one is no failure: it holds URLs that the user must be able to open.
    if (error.code === ErrorCode.urlElicitationRequired) return error;
    const own = bodyOf(error);
    const body = mapStrings(own, (text) => redactor.redact(text));
    return body === own ? error : RpcError.fromBody(body);
  }

  /** For a status, in which each `error` and `reason` describes a failure. */
  report<Report extends object>(report: Report, reader: Reader): Report {
    const disclose = (key: string, value: unknown) =>
      typeof value === 'string' && (key === 'error' || key === 'reason') ? this.text(value, reader) : value;
    return JSON.parse(JSON.stringify(report, disclose)) as Report;
  }

  /** For a server's log lines, progress and task statuses, which may quote a secret as its errors do. */
  notification(method: string, params: RawObject, reader: Reader, redactor = this.parts.redactor): RawObject {
    if (reader?.admin) return params;
    let clean = params;
    for (const member of FREE_TEXT.get(method) ?? []) {
      const json = params.raw(member);
      if (json === undefined) continue;
      const mapped = mapJsonStrings(json, (text) => redactor.redact(text));
      if (mapped !== json) clean = clean.withRaw(member, mapped);
    }
    return clean;
  }

  /** For a `catch` on the way to a caller. */
  rethrow(error: unknown, reader: Reader, redactor?: Redactor): never {
    throw error instanceof Cancelled ? error : this.rpcError(error, reader, redactor);
  }

  /** Next to the source, so that our own tools, which quote the failures of those that they call, get nothing private. */
  readonly stage: Stage = (call, next) => {
    const { source } = call;
    const { caller } = call.context;
    return next(source.isBuiltIn ? { ...call, disclosure: this } : this.#withCleanNotifications(call)).then(
      (result) => {
        if (caller.admin || !isFailure(call.method, result)) return result;
        const redactor = source.redactor ?? this.parts.redactor;
        return mapStrings(result, (text) =>
          source.hasOurErrors ? this.text(redactor.redact(text), caller) : redactor.redact(text),
        );
      },
      (error: unknown) => this.rethrow(error, readerOf(call), source.redactor),
    );
  };

  /** A server passes a model's failure on to its caller, so it is told no more than that caller may be. */
  sampler(models: Sampler): Sampler {
    return {
      get canSample() {
        return models.canSample;
      },
      sample: (request) =>
        models.sample(request).catch((error: unknown) => {
          const { server, callers, requestId, signal } = request;
          if (signal.aborted) throw error;
          const admin = callers.length > 0 && callers.every((id) => id === OWNER.id);
          const reader = { admin, logFields: { requestId, server } };
          const code = error instanceof RpcError ? error.code : ErrorCode.internal;
          throw new RpcError(code, this.text(this.message(error, reader), reader));
        }),
    };
  }

  #withCleanNotifications(call: RoutedCall): RoutedCall {
    const { context, source } = call;
    if (context.caller.admin) return call;
    const notify = (method: string, params: RawObject) =>
      context.notify(method, this.notification(method, params, context.caller, source.redactor));
    return { ...call, context: { ...context, notify } };
  }

  get #current(): Internals {
    const config = this.parts.config();
    if (this.#internals?.config !== config)
      this.#internals = { config, internals: new Internals(config, this.parts.stateFolder) };
    return this.#internals.internals;
  }
}

export function readerOf({ context, source, name }: RoutedCall): Reader {
  const logFields = { requestId: context.requestId, server: source.name || undefined, name: name || undefined };
  return { admin: context.caller.admin, logFields };
}

function isFailure(method: string, result: RawObject): boolean {
  if (result.raw('isError') === 'true') return true;
  return (
    method === 'tasks/get' &&
    (result.string('status') === 'failed' || result.object('result')?.raw('isError') === 'true')
  );
}

/** An error of the system, of a database or of our own code, as opposed to one that was written to be read. */
function isUnexpected(error: unknown): boolean {
  if (!(error instanceof Error)) return true;
  const kinds = [TypeError, RangeError, ReferenceError, AggregateError];
  return typeof (error as NodeJS.ErrnoException).code === 'string' || kinds.some((kind) => error instanceof kind);
}

/** Gives the same object if no string in it changes. Numbers keep their spelling. */
function mapStrings(object: RawObject, map: (text: string) => string): RawObject {
  const json = object.toString();
  const mapped = mapJsonStrings(json, map);
  return mapped === json ? object : RawObject.parse(mapped);
}

function mapJsonStrings(json: string, map: (text: string) => string): string {
  let mapped = '';
  let copied = 0;
  for (let start = json.indexOf('"'); start >= 0;) {
    let end = start + 1;
    while (json[end] !== '"') end += json[end] === '\\' ? 2 : 1;
    end++;
    const before = JSON.parse(json.slice(start, end)) as string;
    const after = json[end] === ':' ? before : map(before);
    if (after !== before) {
      mapped += json.slice(copied, start) + JSON.stringify(after);
      copied = end;
    }
    start = json.indexOf('"', end);
  }
  return copied === 0 ? json : mapped + json.slice(copied);
}

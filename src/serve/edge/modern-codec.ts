import type { Greeting } from '../../gateway/greeting.js';
import { readCapabilities, type Capabilities } from '../../protocol/capabilities.js';
import { bodyOf } from '../../protocol/error-body.js';
import { IDENTITY } from '../../protocol/identity.js';
import { isLogLevel, LOG_LEVEL_CHOICES, type LogLevel } from '../../protocol/log-level.js';
import type { Request } from '../../protocol/message.js';
import { isRecord, RawObject } from '../../protocol/raw-object.js';
import { LEGACY_REVISIONS, Meta, MODERN_REVISION, REVISIONS } from '../../protocol/revisions.js';
import { ErrorCode, invalidParams, RpcError } from '../../protocol/rpc-error.js';
import { progressTokenOf } from './call-notices.js';

/** A modern request, taken apart. */
export interface Opened {
  /** Without the envelope, and without what a retry adds. */
  params: RawObject;
  capabilities: Capabilities;
  logLevel: LogLevel | undefined;
  progressToken: string | undefined;
  state: string | undefined;
  answers: RawObject | undefined;
}

const ENVELOPE = {
  [Meta.protocolVersion]: undefined,
  [Meta.clientInfo]: undefined,
  [Meta.clientCapabilities]: undefined,
  [Meta.logLevel]: undefined,
};
const SIGNATURE = { [Meta.serverInfo]: RawObject.from(IDENTITY) };
const COMPLETE = '"complete"';
let lastParsed = { text: 'null', value: null as unknown };

export function declaredRevision({ params }: Request): string | undefined {
  return params.object('_meta')?.string(Meta.protocolVersion);
}

/** Each request says for itself which era it is of, so one connection can carry both. */
export function isModern(request: Request): boolean {
  const revision = declaredRevision(request);
  return request.method === 'server/discover' || (revision !== undefined && !LEGACY_REVISIONS.includes(revision));
}

export function unsupportedRevision(requested: string): RpcError {
  return new RpcError(
    ErrorCode.unsupportedVersion,
    `Unsupported protocol version. Use one of ${REVISIONS.join(', ')}.`,
    { supported: REVISIONS, requested },
  );
}

export function openRequest(request: Request): Opened {
  const meta = request.params.object('_meta');
  const revision = declaredRevision(request);
  if (!meta || revision === undefined) throw invalidParams(`"_meta" must have "${Meta.protocolVersion}".`);
  if (revision !== MODERN_REVISION) throw unsupportedRevision(revision);
  const capabilities = parseCapabilities(meta.raw(Meta.clientCapabilities) ?? 'null');
  if (!isRecord(capabilities)) throw invalidParams(`"_meta" must have "${Meta.clientCapabilities}", an object.`);
  const logLevel = meta.get(Meta.logLevel);
  if (logLevel !== undefined && !isLogLevel(logLevel))
    throw invalidParams(`The log level must be one of ${LOG_LEVEL_CHOICES}.`);

  let params = meta.keys().every((key) => Object.hasOwn(ENVELOPE, key))
    ? request.params.with({ _meta: undefined })
    : request.params.withMeta(ENVELOPE);
  const progressToken = progressTokenOf(params);
  // A task's update has answers too, and they are the server's business.
  if (request.method.startsWith('tasks/') || !(params.has('requestState') || params.has('inputResponses'))) {
    return { params, capabilities, logLevel, progressToken, state: undefined, answers: undefined };
  }
  const state = params.string('requestState');
  const answers = params.object('inputResponses');
  if (params.has('requestState') && state === undefined) throw invalidParams('"requestState" must be a string.');
  if (params.has('inputResponses') && !answers) throw invalidParams('"inputResponses" must be an object.');
  params = params.with({ requestState: undefined, inputResponses: undefined });
  return { params, capabilities, logLevel, progressToken, state, answers };
}

/** A client sends the same text with every request. */
function parseCapabilities(text: string): unknown {
  if (text.length > 4096) return readCapabilities(text);
  // The text is copied, since a slice would keep its whole message alive.
  if (lastParsed.text !== text) lastParsed = { text: Buffer.from(text).toString(), value: readCapabilities(text) };
  return lastParsed.value;
}

export function discoverResult({ capabilities, instructions }: Greeting): RawObject {
  // `tasks` is the 2025-11-25 form, which the extension replaces.
  const result = {
    supportedVersions: REVISIONS,
    capabilities: { ...capabilities, tasks: undefined },
    instructions,
    ttlMs: 0,
    cacheScope: 'private',
  };
  return signed(RawObject.from(result));
}

/** Marks a result as complete and as our own. One that is relayed keeps its server's `_meta`. */
export function signed(result: RawObject): RawObject {
  return result.withRaw('resultType', COMPLETE).withMeta(SIGNATURE);
}

/** A result with the members that the modern era requires. */
export function toModernResult(method: string, result: RawObject): RawObject {
  if (result.has('resultType')) return result;
  if (method.endsWith('/list') && result.has('cacheScope')) return signed(result);
  const typed = result.withRaw('resultType', COMPLETE);
  return method === 'resources/read'
    ? typed.with({ ttlMs: result.get('ttlMs') ?? 0, cacheScope: result.get('cacheScope') ?? 'private' })
    : typed;
}

/** The same error, under another code if the revision forbids its own. */
export function toModernError(error: RpcError): RpcError {
  if (error.code === ErrorCode.resourceNotFound)
    return RpcError.fromBody(bodyOf(error).with({ code: ErrorCode.invalidParams }));
  // The specification has reserved -32020 to -32099, and defined the first three.
  const forbidden = error.code < ErrorCode.unsupportedVersion && error.code >= -32099;
  return forbidden ? RpcError.fromBody(bodyOf(error).with({ code: ErrorCode.internal })) : error;
}

/** One entry of `inputRequests`. */
export function toInputRequest(method: string, params: RawObject): RawObject {
  return RawObject.from({ method, params: params.with({ elicitationId: undefined }) });
}

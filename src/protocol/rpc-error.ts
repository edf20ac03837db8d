import { messageOf } from '../text/message-of.js';
import type { RawObject } from './raw-object.js';

export const ErrorCode = {
  parse: -32700,
  invalidRequest: -32600,
  methodNotFound: -32601,
  invalidParams: -32602,
  internal: -32603,
  /** Up to 2025-11-25. */
  resourceNotFound: -32002,
  /** 2025-11-25 only. */
  urlElicitationRequired: -32042,
  headerMismatch: -32020,
  missingCapability: -32021,
  unsupportedVersion: -32022,
  /** Our own. */
  rateLimited: 429,
} as const;

/** A JSON-RPC error. One that came from a peer keeps every member that it came with. */
export class RpcError extends Error {
  #peerBody: RawObject | undefined;

  constructor(
    readonly code: number,
    message: string,
    readonly data?: unknown,
  ) {
    super(message);
  }

  static fromBody(body: RawObject): RpcError {
    const code = body.get('code');
    const error = new RpcError(
      Number.isInteger(code) ? (code as number) : ErrorCode.internal,
      body.string('message') ?? 'The error has no message.',
    );
    error.#peerBody = body.with({ code: error.code, message: error.message });
    return error;
  }

  static from(error: unknown): RpcError {
    return error instanceof RpcError ? error : new RpcError(ErrorCode.internal, messageOf(error));
  }

  /** The whole error object, for one that came from a peer. `bodyOf` gives it for any error. */
  get peerBody(): RawObject | undefined {
    return this.#peerBody;
  }
}

export function invalidParams(message: string): RpcError {
  return new RpcError(ErrorCode.invalidParams, message);
}

export function methodNotFound(method: string, advice = ''): RpcError {
  return new RpcError(ErrorCode.methodNotFound, `Method not found: ${method.slice(0, 200)}.${advice && ' '}${advice}`);
}

/** `setting` is the configuration key that raises the limit. */
export function overLimit(what: string, setting: string, code: number = ErrorCode.internal): RpcError {
  return new RpcError(code, `${what} (${setting}).`, { limit: setting });
}

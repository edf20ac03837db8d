import { RawObject } from './raw-object.js';
import { ErrorCode, type RpcError } from './rpc-error.js';

/** What a transport may show of an error outside its message. */
export interface ErrorStatus {
  code: number;
  /** The seconds to wait, if it is a refusal under `rateLimits`. */
  retryAfter?: number | undefined;
}

/** The `error` member of a response. */
export function bodyOf({ peerBody, code, message, data }: RpcError): RawObject {
  return peerBody ?? RawObject.from({ code, message, data });
}

export function errorStatusOf(error: RpcError): ErrorStatus {
  const { code } = error;
  const data = code === ErrorCode.rateLimited ? bodyOf(error).object('data') : undefined;
  const seconds = data?.string('limit')?.startsWith('rateLimits.') ? data.get('retryAfter') : undefined;
  return typeof seconds === 'number' && Number.isSafeInteger(seconds) && seconds >= 0
    ? { code, retryAfter: seconds }
    : { code };
}

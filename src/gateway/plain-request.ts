import type { RawObject } from '../protocol/raw-object.js';
import { ErrorCode, RpcError } from '../protocol/rpc-error.js';
import type { CallContext } from './call.js';
import type { Gateway } from './gateway.js';

/** Sends a request for someone who is no MCP client: they can be told things, and asked nothing. */
export function plainRequest(
  gateway: Gateway,
  { method, params }: { method: string; params: RawObject },
  from: Pick<CallContext, 'caller' | 'view' | 'cancellation' | 'requestId'> & Partial<Pick<CallContext, 'notify'>>,
): Promise<RawObject> {
  const context: CallContext = {
    ...from,
    notify: from.notify ?? (() => undefined),
    capabilities: {},
    logLevel: undefined,
    canDefer: false,
    objectSchemasOnly: false,
    ask: (question) =>
      Promise.reject(
        new RpcError(
          ErrorCode.methodNotFound,
          `This caller cannot answer ${question.method}. Call this tool from an MCP client.`,
        ),
      ),
  };
  return from.cancellation.race(gateway.handle({ method, params, context }));
}

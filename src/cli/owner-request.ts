import type { App } from '../app.js';
import { OWNER, type CallContext, type View } from '../gateway/call.js';
import { Cancellation } from '../lifetime/cancellation.js';
import type { RawObject } from '../protocol/raw-object.js';
import { ErrorCode, RpcError } from '../protocol/rpc-error.js';

/** Sends a request from the command line, which can be told things and asked nothing. Ctrl-C cancels it. */
export async function ownerRequest(
  { gateway }: App,
  request: { method: string; params: RawObject; view?: View },
  notify: CallContext['notify'] = () => undefined,
): Promise<RawObject> {
  const cancellation = new Cancellation();
  const cancel = () => cancellation.cancel('Cancelled.');
  const context: CallContext = {
    caller: OWNER,
    view: request.view ?? {},
    capabilities: {},
    cancellation,
    logLevel: undefined,
    canDefer: false,
    objectSchemasOnly: false,
    notify,
    ask: ({ method }) =>
      Promise.reject(
        new RpcError(
          ErrorCode.methodNotFound,
          `The command line cannot answer ${method}. Call this tool from an MCP client.`,
        ),
      ),
  };
  process.once('SIGINT', cancel).once('SIGTERM', cancel);
  try {
    return await cancellation.race(gateway.handle({ method: request.method, params: request.params, context }));
  } finally {
    process.off('SIGINT', cancel).off('SIGTERM', cancel);
  }
}

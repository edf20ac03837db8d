import { bodyOf } from '../protocol/error-body.js';
import { outcomeOf, type Outcome } from '../protocol/outcome.js';
import type { RawObject } from '../protocol/raw-object.js';
import { ASKING_METHODS } from '../protocol/revisions.js';
import { RpcError } from '../protocol/rpc-error.js';
import type { Tables } from '../store/tables.js';
import type { Stage } from './call.js';

export type CallRecord = Tables['calls'] & { outcome: Outcome };

/** Notes who called what and how it went, and never what was said. */
export function recordStage(recordToolCall: (call: CallRecord) => void): Stage {
  return (call, next) => {
    if (!ASKING_METHODS.has(call.method) || call.context.caller.attachedGateway) return next(call);
    const started = performance.now();
    const finish = (outcome: Outcome, response: RawObject | undefined) =>
      recordToolCall({
        at: Date.now(),
        caller: call.context.caller.id,
        server: call.source.name,
        method: call.method,
        tool: call.name,
        outcome,
        latency_us: Math.round((performance.now() - started) * 1000),
        request_bytes: Buffer.byteLength(call.params.toString()),
        response_bytes: response ? Buffer.byteLength(response.toString()) : 0,
      });
    return next(call).then(
      (result) => {
        finish(outcomeOf(result), result);
        return result;
      },
      (error: unknown) => {
        finish(outcomeOf(error), error instanceof RpcError ? bodyOf(error) : undefined);
        throw error;
      },
    );
  };
}

import { Cancelled } from '../lifetime/cancellation.js';
import type { RawObject } from '../protocol/raw-object.js';
import { ASKING_METHODS } from '../protocol/revisions.js';
import { RpcError } from '../protocol/rpc-error.js';
import type { Tables } from '../store/tables.js';
import type { Stage } from './call.js';

/** `asked` is a round that ended in questions: the same call comes again, and is counted then. */
export type Outcome = 'ok' | 'tool_error' | 'error' | 'cancelled' | 'asked';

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
        finish(error instanceof Cancelled ? 'cancelled' : 'error', error instanceof RpcError ? error.body : undefined);
        throw error;
      },
    );
  };
}

function outcomeOf(result: RawObject): Outcome {
  if (result.raw('isError') === 'true') return 'tool_error';
  return result.string('resultType') === 'input_required' ? 'asked' : 'ok';
}

import type { Logger } from '../log/logger.js';
import { Step } from '../log/step.js';
import type { Stage } from './call.js';

/** Says where a call goes. An inner call has no reply to a client, so its end is said here too. */
export function logStage(log: Logger): Stage {
  return (call, next) => {
    const { requestId } = call.context;
    if (requestId === undefined) return next(call);
    const name = call.name || undefined;
    const fields = { requestId, server: call.source.name || undefined, name };
    const step = new Step(log, call.inner ? 'Routed an inner call' : 'Routed', fields);
    return call.inner ? step.endAfter(next(call), 'The inner call ended', { name }) : next(call);
  };
}

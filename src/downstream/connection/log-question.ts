import type { CallContext } from '../../gateway/call.js';
import type { Logger } from '../../log/logger.js';
import { Step } from '../../log/step.js';
import type { RawObject } from '../../protocol/raw-object.js';

/** Logs a server's question under each call that it may belong to. `ask` gives nothing if the client's retry answers. */
export function logQuestion<Answer extends Promise<RawObject> | undefined>(
  log: Logger,
  method: string,
  askers: readonly CallContext[],
  ask: () => Answer,
): Answer {
  const candidates = askers.length > 1 ? askers.length : undefined;
  const steps = askers.flatMap(({ requestId }) =>
    requestId === undefined ? [] : new Step(log, 'The server asked', { requestId, method, candidates }),
  );
  const answer = ask();
  if (answer) for (const step of steps) void step.endAfter(answer, 'The question ended');
  return answer;
}

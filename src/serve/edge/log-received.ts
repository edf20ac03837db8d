import type { Requester } from '../../gateway/call.js';
import type { Logger } from '../../log/logger.js';
import { newRequestId, Step } from '../../log/step.js';
import type { Request } from '../../protocol/message.js';

/** Gives an MCP request its id, and writes its first line. */
export function logReceived(log: Logger, { id, method, params }: Request, { listener, caller }: Requester): Step {
  return new Step(log, 'Received', {
    requestId: newRequestId(),
    listener: listener ?? 'http',
    caller: caller.id,
    method,
    name: method === 'tools/call' || method === 'prompts/get' ? params.string('name') : undefined,
    rpcId: id,
  });
}

import type { App } from '../app.js';
import { OWNER, type CallContext, type View } from '../gateway/call.js';
import { plainRequest } from '../gateway/plain-request.js';
import { Cancellation } from '../lifetime/cancellation.js';
import { newRequestId, Step } from '../log/step.js';
import type { RawObject } from '../protocol/raw-object.js';

/** Sends a request from the command line. Ctrl-C cancels it. */
export async function ownerRequest(
  { parts: { gateway, log } }: App,
  request: { method: string; params: RawObject; view?: View },
  notify?: CallContext['notify'],
): Promise<RawObject> {
  const cancellation = new Cancellation();
  const cancel = () => cancellation.cancel('Cancelled.');
  process.once('SIGINT', cancel).once('SIGTERM', cancel);
  const step = log.isDebug
    ? new Step(log, 'Received', {
        requestId: newRequestId(),
        listener: 'cli',
        caller: OWNER.id,
        method: request.method,
      })
    : undefined;
  try {
    const from = { caller: OWNER, view: request.view ?? {}, requestId: step?.requestId, cancellation, notify };
    const result = plainRequest(gateway, request, from);
    return await (step?.endAfter(result, 'Replied') ?? result);
  } finally {
    process.off('SIGINT', cancel).off('SIGTERM', cancel);
  }
}

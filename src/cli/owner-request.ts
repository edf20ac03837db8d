import type { App } from '../app.js';
import { OWNER, type CallContext, type View } from '../gateway/call.js';
import { plainRequest } from '../gateway/plain-request.js';
import { Cancellation } from '../lifetime/cancellation.js';
import type { RawObject } from '../protocol/raw-object.js';

/** Sends a request from the command line. Ctrl-C cancels it. */
export async function ownerRequest(
  { gateway }: App,
  request: { method: string; params: RawObject; view?: View },
  notify?: CallContext['notify'],
): Promise<RawObject> {
  const cancellation = new Cancellation();
  const cancel = () => cancellation.cancel('Cancelled.');
  process.once('SIGINT', cancel).once('SIGTERM', cancel);
  try {
    return await plainRequest(gateway, request, { caller: OWNER, view: request.view ?? {}, cancellation, notify });
  } finally {
    process.off('SIGINT', cancel).off('SIGTERM', cancel);
  }
}

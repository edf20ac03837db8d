import type { Cancellation } from '../../lifetime/cancellation.js';
import { InFlight } from '../../lifetime/in-flight.js';
import { toId, type RawId } from '../../protocol/message.js';
import type { RawObject } from '../../protocol/raw-object.js';

/** One client's requests that have no response yet. */
export class OpenCalls extends InFlight<{ id: RawId; cancellation: Cancellation }> {
  /** Acts on the parameters of `notifications/cancelled`. */
  cancel(params: RawObject): void {
    const id = toId(params.raw('requestId'));
    for (const call of this.items.filter((each) => each.id === id))
      call.cancellation.cancel(params.string('reason') ?? 'The client cancelled.');
  }

  cancelAll(reason: string): void {
    for (const { cancellation } of [...this.items]) cancellation.cancel(reason);
  }
}

import { setTimeout as sleep } from 'node:timers/promises';
import { Cancellation } from '../../lifetime/cancellation.js';
import { backoff, within } from '../../lifetime/deadline.js';
import type { Undo } from '../../lifetime/listeners.js';
import type { Capabilities } from '../../protocol/capabilities.js';
import { RawObject } from '../../protocol/raw-object.js';
import { invalidParams, RpcError } from '../../protocol/rpc-error.js';
import { ServerFailure } from '../server-failure.js';
import { requestModern } from './envelope.js';
import type { Peer } from './peer.js';

export const ACKNOWLEDGED = 'notifications/subscriptions/acknowledged';

const ACKNOWLEDGE_WAIT = 2000;

export interface Listen {
  filter: Record<string, true | string[]>;
  capabilities: Capabilities;
  /** The stream is back after a break, in which something may have been missed. */
  onResume?: () => void;
  /** The server took the stream, but not these keys of the filter. */
  onDeclined?: (keys: string[]) => void;
}

/**
 * Holds a `subscriptions/listen` open, and opens it again whenever it ends. Rejects if the server refuses it, or
 * agrees to none of it.
 */
export async function keepListening(peer: Peer, listen: Listen): Promise<Undo> {
  const { filter, capabilities, onResume, onDeclined } = listen;
  const cancellation = new Cancellation();
  const stop = () => cancellation.cancel('No longer subscribed.');
  const request = { method: 'subscriptions/listen', params: RawObject.from({ notifications: filter }) };

  const acknowledged = new Promise<void>((resolve, reject) => {
    const run = async () => {
      let opened = 0;
      for (let failures = 0; !peer.failure; failures++) {
        const started = Date.now();
        const notify = (method: string, params: RawObject) => {
          if (method !== ACKNOWLEDGED) return resolve();
          if (opened++ > 0) return onResume?.();
          const declined = declinedIn(params, filter);
          if (declined.length === Object.keys(filter).length) {
            reject(invalidParams(`The server declined to send these notifications: ${declined.join(', ')}.`));
            return stop();
          }
          if (declined.length > 0) onDeclined?.(declined);
          resolve();
        };
        await requestModern(
          peer,
          request,
          { capabilities },
          { timeout: Infinity, isLongLived: true, cancellation, notify },
        ).catch((error: unknown) => {
          if (!(error instanceof ServerFailure) && !(error instanceof RpcError && opened > 0)) throw error;
        });
        if (Date.now() - started > 10_000) failures = 0;
        await sleep(backoff(failures, 250, 30_000), undefined, { signal: cancellation.signal, ref: false });
      }
      throw peer.failure;
    };
    run().catch(reject);
  });
  await within(ACKNOWLEDGE_WAIT, acknowledged);
  return stop;
}

/** An acknowledgement repeats the part of the filter that the server will honour. One with no filter says nothing. */
function declinedIn(acknowledgement: RawObject, filter: Listen['filter']): string[] {
  const agreed = acknowledgement.object('notifications');
  if (!agreed) return [];
  return Object.entries(filter).flatMap(([key, wanted]) => {
    const given = agreed.get(key);
    const isAgreed =
      wanted === true ? given === true : Array.isArray(given) && wanted.every((id) => given.includes(id));
    return isAgreed ? [] : key;
  });
}

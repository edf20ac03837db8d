import { setTimeout as sleep } from 'node:timers/promises';
import { backoff } from '../../lifetime/deadline.js';
import type { EventStreamReader } from '../../protocol/event-stream-reader.js';
import type { Frame, FrameLimits } from '../../protocol/parse-frame.js';
import { ServerFailure } from '../server-failure.js';
import { isEventStream, type HttpResponse } from './http-client.js';
import { readEvents } from './read-response.js';

/** The bounds on a server's `retry`. Without them 0, or more than a timer can hold, would be a spin. */
const RETRY = { min: 50, max: 3_600_000 };

export interface Listening {
  get(lastEventId: string | undefined): Promise<HttpResponse>;
  limits: FrameLimits;
  signal: AbortSignal;
  onOpen(): void;
  onFrame(frame: Frame): void;
}

/** Holds a legacy server's GET stream open. Resolves if the server offers none, and rejects once it is lost. */
export async function keepStreamOpen(listening: Listening): Promise<void> {
  const { limits, signal } = listening;
  let lastEventId: string | undefined;
  let everOpened = false;
  for (let failures = 0; ; failures++) {
    const started = Date.now();
    const response = await listening.get(lastEventId);
    const { statusCode: status } = response;
    let retry: number | undefined;
    if (status === 200) {
      // Events may come under another media type. So may a page that is meant for browsers.
      const isStream = isEventStream(response);
      if (isStream) listening.onOpen();
      const reader = await readEvents(response, limits, { message: (frame) => listening.onFrame(frame) });
      everOpened ||= isStream || reader.hasEvents;
      if (!everOpened) return;
      lastEventId = reader.lastEventId ?? lastEventId;
      retry = retryOf(reader);
    } else {
      response.body.destroy();
      if (!everOpened && status < 500) return;
      if (status === 400 || status === 404) {
        // It may have forgotten only the event.
        if (lastEventId === undefined) throw new ServerFailure('stale', 'has forgotten our session');
        lastEventId = undefined;
        retry = RETRY.min;
      }
    }
    if (Date.now() - started > 10_000) failures = 0;
    await sleep(retry ?? backoff(failures, 500, 30_000), undefined, { signal });
  }
}

export function retryOf({ retry }: EventStreamReader): number | undefined {
  return retry === undefined ? undefined : Math.min(Math.max(retry, RETRY.min), RETRY.max);
}

import type { EventHandlers } from '../../protocol/event-stream-reader.js';
import type { FrameLimits } from '../../protocol/parse-frame.js';
import { ServerFailure } from '../server-failure.js';
import type { Channel, ChannelEvents } from './channel.js';
import { isEventStream, type HttpClient } from './http-client.js';
import { refusal } from './http-failures.js';
import { discard, readEvents } from './read-response.js';

/** The client side of the 2024-11-05 transport: one event stream down, and a POST for each message up. */
export async function openSseChannel(
  client: HttpClient,
  events: ChannelEvents,
  limits: FrameLimits,
  starting: AbortSignal,
): Promise<Channel> {
  const closing = new AbortController();
  const { signal } = closing;
  const close = () => {
    closing.abort();
    return client.close();
  };
  const giveUp = () => closing.abort();
  starting.addEventListener('abort', giveUp);
  let endpoint = client.url;

  const openStream = async (): Promise<void> => {
    const response = await client.request({ method: 'GET', headers: { accept: 'text/event-stream' }, signal });
    if (response.statusCode !== 200 || !isEventStream(response))
      throw refusal(response.statusCode, 'not an event stream of the old SSE transport');
    return new Promise((resolve, reject) => {
      const handlers: EventHandlers = {
        message: (frame) => [frame].flat().forEach((message) => events.message(message)),
        other(type, data) {
          if (type !== 'endpoint') return;
          endpoint = client.resolve(data.trim()) ?? client.url;
          resolve();
        },
      };
      void readEvents(response, limits, handlers).then(() => {
        const failure = new ServerFailure('lost', 'closed its event stream');
        reject(failure);
        events.closed(failure);
      });
    });
  };
  await openStream()
    .catch((error: unknown) => close().then(() => Promise.reject(client.failureOf(error))))
    .finally(() => starting.removeEventListener('abort', giveUp));

  const headers: Record<string, string> = { 'content-type': 'application/json', accept: '*/*' };
  return {
    close,
    agree: (_, revision) => void (headers['mcp-protocol-version'] = revision),
    async send(body, { id, caller } = {}) {
      try {
        const response = await client.request({ method: 'POST', headers, body, caller }, endpoint);
        discard(response);
        const status = response.statusCode;
        if (status === 404) throw new ServerFailure('stale', 'has forgotten our session');
        if (status >= 300) throw refusal(status);
      } catch (error) {
        const failure = client.failureOf(error);
        if (!failure.mayHaveRun) events.retired(failure);
        if (id !== undefined) events.failed(id, failure);
      }
    },
  };
}

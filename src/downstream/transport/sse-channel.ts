import { EventStreamReader } from '../../protocol/event-stream-reader.js';
import type { FrameLimits } from '../../protocol/parse-frame.js';
import { ServerFailure } from '../server-failure.js';
import type { Channel, ChannelEvents } from './channel.js';
import { isEventStream, refusal, type HttpClient } from './http-client.js';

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

  const openStream = async (): Promise<URL> => {
    const response = await client.request({ method: 'GET', headers: { accept: 'text/event-stream' }, signal });
    if (response.statusCode !== 200 || !isEventStream(response))
      throw refusal(response.statusCode, 'not an event stream');
    return new Promise((resolve, reject) => {
      const reader = new EventStreamReader(limits, {
        message: (frame) => [frame].flat().forEach((message) => events.message(message)),
        other: (type, data) => type === 'endpoint' && resolve(URL.parse(data.trim(), client.url.href) ?? client.url),
      });
      response.body.on('data', (chunk: Buffer) => reader.push(chunk));
      response.body.once('close', () => {
        const failure = new ServerFailure('lost', 'closed its event stream');
        reject(failure);
        events.closed(failure);
      });
    });
  };
  const endpoint = await openStream()
    .catch((error: unknown) => close().then(() => Promise.reject(client.failureOf(error))))
    .finally(() => starting.removeEventListener('abort', giveUp));

  return {
    close,
    async send(body, { id } = {}) {
      try {
        const headers = { 'content-type': 'application/json' };
        const response = await client.request({ method: 'POST', headers, body }, endpoint);
        await response.body.dump();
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

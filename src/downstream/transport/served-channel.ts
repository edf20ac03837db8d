import { once } from 'node:events';
import { request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { HttpLaunch } from '../../config/launch.js';
import type { FrameLimits } from '../../protocol/parse-frame.js';
import type { ServerLog } from '../server-log.js';
import type { Channel, ChannelEvents } from './channel.js';
import type { Pipe } from './stream-channel.js';

const POLL = 100;

/** A channel to a program of ours that serves HTTP on loopback. Closing it stops the program. */
export async function servedChannel(
  pipe: Pipe,
  { port, path, headers, transport }: Pick<HttpLaunch, 'headers' | 'transport'> & { port: number; path: string },
  events: ChannelEvents,
  { limits, log, signal }: { limits: FrameLimits; log: ServerLog; signal: AbortSignal },
): Promise<Channel> {
  for (const stream of [pipe.output, pipe.errors]) if (stream) log.follow(stream);
  pipe.input.on('error', () => undefined);
  try {
    const { httpTransport } = await import('./http-transport.js');
    await untilServing(port, pipe, signal);
    const channel = await httpTransport({ url: `http://127.0.0.1:${port}${path}`, headers, transport }, limits).open(
      events,
      signal,
    );
    void pipe.ended.then((failure) => events.closed(failure));
    const closeChannel = channel.close.bind(channel);
    return Object.assign(channel, { close: () => closeChannel().then(() => pipe.stop()) });
  } catch (error) {
    await pipe.stop();
    throw error;
  }
}

/** A container engine accepts connections before the container listens, so only an HTTP answer tells. */
async function untilServing(port: number, pipe: Pipe, signal: AbortSignal): Promise<void> {
  for (;;) {
    const probe = request({ host: '127.0.0.1', port, method: 'OPTIONS', agent: false, signal }).on(
      'error',
      () => undefined,
    );
    const answered = await once(probe.end(), 'response').then(
      () => true,
      () => false,
    );
    probe.destroy();
    if (answered) return;
    const failure = await Promise.race([pipe.ended, sleep(POLL)]);
    signal.throwIfAborted();
    if (failure) throw failure;
  }
}

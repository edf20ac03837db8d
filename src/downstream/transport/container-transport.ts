import { once } from 'node:events';
import { request } from 'node:http';
import { createServer, type AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ContainerLaunch } from '../../config/launch.js';
import type { FrameLimits } from '../../protocol/parse-frame.js';
import type { ServerLog } from '../server-log.js';
import type { OpenChannel, Transport } from './channel.js';
import type { ChildOptions } from './child-process.js';
import { startContainer } from './container-engine.js';
import { streamChannel, type Pipe } from './stream-channel.js';

const POLL = 100;

export function containerTransport(
  launch: ContainerLaunch,
  children: ChildOptions,
  limits: FrameLimits,
  log: ServerLog,
): Transport {
  if (launch.port === undefined) {
    return {
      installs: true,
      open: async (events) => streamChannel(await startContainer(launch, children), events, limits, log),
    };
  }

  const open: OpenChannel = async (events, signal) => {
    const { httpTransport } = await import('./http-transport.js');
    const port = await freePort();
    const pipe = await startContainer(launch, children, port);
    for (const stream of [pipe.output, pipe.errors]) if (stream) log.follow(stream);
    pipe.input.on('error', () => undefined);
    try {
      await untilServing(port, pipe, signal);
      const target = {
        url: `http://127.0.0.1:${port}${launch.path}`,
        headers: launch.headers,
        transport: launch.transport,
      };
      const channel = await httpTransport(target, limits).open(events, signal);
      void pipe.ended.then((failure) => events.closed(failure));
      const closeChannel = channel.close.bind(channel);
      return Object.assign(channel, { close: () => closeChannel().then(() => pipe.stop()) });
    } catch (error) {
      await pipe.stop();
      throw error;
    }
  };
  return { installs: true, open, era: launch.transport === 'sse' ? 'legacy' : undefined };
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** The engine accepts connections before the container listens, so only an HTTP answer tells. */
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

import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import type { ContainerLaunch } from '../../config/launch.js';
import type { FrameLimits } from '../../protocol/parse-frame.js';
import type { ServerLog } from '../server-log.js';
import type { OpenChannel, Transport } from './channel.js';
import type { ChildOptions } from './child-process.js';
import { startContainer } from './container-engine.js';
import { servedChannel } from './served-channel.js';
import { streamChannel } from './stream-channel.js';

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
    const port = await freePort();
    return servedChannel(await startContainer(launch, children, port), { ...launch, port }, events, {
      limits,
      log,
      signal,
    });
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

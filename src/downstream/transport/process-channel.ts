import type { ProcessLaunch } from '../../config/launch.js';
import type { FrameLimits } from '../../protocol/parse-frame.js';
import type { ServerLog } from '../server-log.js';
import type { OpenChannel } from './channel.js';
import { startChild, type ChildOptions } from './child-process.js';
import { streamChannel } from './stream-channel.js';

export function processChannel(
  launch: ProcessLaunch,
  children: ChildOptions,
  limits: FrameLimits,
  log: ServerLog,
): OpenChannel {
  const { checkout, serves } = launch;
  return async (events, signal) => {
    if (checkout) await (await import('./checkout.js')).ensureCheckout(checkout, children, log, signal);
    if (!serves) return streamChannel(await startChild(launch, children), events, limits, log);
    const { servedChannel } = await import('./served-channel.js');
    const target = { ...serves, headers: {}, transport: serves.path === '/sse' ? 'sse' : 'http' } as const;
    return servedChannel(await startChild(launch, children), target, events, { limits, log, signal });
  };
}

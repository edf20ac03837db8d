import type { Launch } from '../../config/launch.js';
import type { Environment } from '../../config/locations.js';
import type { FrameLimits } from '../../protocol/parse-frame.js';
import type { ServerLog } from '../server-log.js';
import type { Transport } from './channel.js';
import type { ProcessTable } from './process-table.js';
import { streamChannel } from './stream-channel.js';

export interface TransportParts {
  limits: FrameLimits;
  processes: ProcessTable;
  env: Environment;
  /** Variables that every child process gets. */
  childEnv: Record<string, string>;
}

const PACKAGE_RUNNER =
  /(?:^|[/\\])(?:npx|npm|pnpm|pnpx|yarn|bunx|deno|uvx|uv|pipx|go|cargo|docker|podman|cmd)(?:\.\w+)?$/i;

/** Each transport's libraries are loaded when a server first needs them. */
export async function transportFor(launch: Launch, parts: TransportParts, log: ServerLog): Promise<Transport> {
  if (launch.kind === 'http') return (await import('./http-transport.js')).httpTransport(launch, parts.limits);
  const { startChild } = await import('./child-process.js');
  const env = { ...launch.env, ...parts.childEnv };
  return {
    installs: PACKAGE_RUNNER.test(launch.command),
    open: async (events) => streamChannel(await startChild({ ...launch, env }, parts), events, parts.limits, log),
  };
}

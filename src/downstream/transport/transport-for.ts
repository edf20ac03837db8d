import type { Launch } from '../../config/launch.js';
import type { FrameLimits } from '../../protocol/parse-frame.js';
import type { ServerLog } from '../server-log.js';
import type { Transport } from './channel.js';
import type { ChildOptions } from './child-process.js';
import type { Authorizer } from './http-client.js';
import type { SshLinks } from './ssh-links.js';

export interface TransportParts extends ChildOptions {
  limits: FrameLimits;
  /** Variables that every child process gets. */
  childEnv: Record<string, string>;
  sshLinks: () => Promise<SshLinks>;
}

const PACKAGE_RUNNER =
  /(?:^|[/\\])(?:npx|npm|pnpm|pnpx|yarn|bunx|deno|uvx|uv|pipx|go|cargo|docker|podman|cmd)(?:\.\w+)?$/i;

/** Each transport's libraries are loaded when a server first needs them. */
export async function transportFor(
  launch: Launch,
  parts: TransportParts,
  log: ServerLog,
  authorizer?: Authorizer,
): Promise<Transport> {
  const { limits } = parts;
  switch (launch.kind) {
    case 'process': {
      const { processChannel } = await import('./process-channel.js');
      const env = { ...launch.env, ...parts.childEnv };
      return {
        installs: PACKAGE_RUNNER.test(launch.command) || launch.checkout !== undefined,
        era: launch.serves?.path === '/sse' ? 'legacy' : undefined,
        open: processChannel({ ...launch, env }, parts, limits, log),
      };
    }
    case 'http': {
      const connect =
        launch.ssh &&
        (await import('./ssh-transport.js')).connectThrough(launch.ssh, launch, await parts.sshLinks(), log);
      return (await import('./http-transport.js')).httpTransport({ ...launch, connect, authorizer }, limits);
    }
    case 'ssh': {
      const transport = (await import('./ssh-transport.js')).sshTransport(launch, await parts.sshLinks(), limits, log);
      return { ...transport, installs: PACKAGE_RUNNER.test(launch.command ?? '') };
    }
    case 'container':
      return (await import('./container-transport.js')).containerTransport(launch, parts, limits, log);
    case 'openapi':
      return (await import('../openapi/openapi-transport.js')).openApiTransport(launch, limits, log.logger);
  }
}

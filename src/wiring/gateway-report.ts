import { hostname } from 'node:os';
import { realPath } from '../config/real-path.js';
import type { ServerStatus } from '../downstream/server-status.js';
import { NODE } from '../lifetime/node-id.js';
import type { Models } from '../llm/models.js';
import type { AppOptions } from './foundation.js';
import type { Parts } from './parts.js';

/** What a running gateway tells other processes of itself. */
export interface GatewayReport {
  url: string | undefined;
  node?: string;
  file?: string;
  role?: AppOptions['role'];
  tunnels?: string[] | undefined;
  configFault: string | undefined;
  servers: ServerStatus[];
  backends: ReturnType<Models['status']>;
}

export function reportOf(parts: Parts): GatewayReport {
  const { addresses, options, live, servers, models } = parts;
  return {
    url: addresses.url,
    node: NODE,
    file: fileIdOf(parts),
    role: options.role,
    tunnels: addresses.url === undefined ? undefined : addresses.tunnelUrls,
    configFault: live.fault,
    servers: servers.status(),
    backends: models.status(),
  };
}

/** Tells this node's configuration file from those of the others. */
export function fileIdOf({ config }: Parts): string {
  return `${hostname()}:${realPath(config().file)}`;
}

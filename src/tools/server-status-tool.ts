import * as z from 'zod/mini';
import { withStderr, type ServerStatus } from '../downstream/server-status.js';
import { defineTool, type BuiltInTool } from '../gateway/built-in-source.js';
import type { View } from '../gateway/call.js';

export interface StatusParts {
  servers: (view: View) => Promise<ServerStatus[]>;
  backends: () => object[];
  howToAddServers: (admin: boolean) => string;
}

export function serverStatusTool(parts: StatusParts): BuiltInTool {
  return defineTool({
    name: 'server_status',
    description: 'The state of each MCP server behind this gateway, its number of tools, and why it is down if it is.',
    input: z.object({}),
    readOnly: true,
    reportsFailures: true,
    async run(_, { caller, view }) {
      const servers = (await parts.servers(view)).map(({ stderr = [], ...server }) =>
        caller.admin && stderr.length > 0 ? withStderr(server, stderr) : server,
      );
      if (view.group !== undefined || view.grant) return { servers };
      const backends = parts.backends();
      return {
        servers,
        ...(backends.length > 0 && { backends }),
        ...(servers.length === 0 && { hint: parts.howToAddServers(caller.admin) }),
      };
    },
  });
}

import * as z from 'zod/mini';
import { howToAddServers } from '../config/getting-started.js';
import type { Config } from '../config/load-config.js';
import type { ServerSet } from '../downstream/server-set.js';
import { withStderr, type ServerStatus } from '../downstream/server-status.js';
import { defineTool, type BuiltInTool } from '../gateway/built-in-source.js';
import type { View } from '../gateway/call.js';
import type { Directory } from '../gateway/directory.js';

export interface StatusParts {
  servers: ServerSet;
  directory: Directory;
  config: () => Config;
  backends: () => object[];
}

export function serverStatusTool(parts: StatusParts): BuiltInTool {
  return defineTool({
    name: 'server_status',
    description: 'The state of each MCP server behind this gateway, its number of tools, and why it is down if it is.',
    input: z.object({}),
    readOnly: true,
    reportsFailures: true,
    async run(_, { caller, view }) {
      const servers = (await serversIn(view, parts)).map(({ stderr = [], ...server }) =>
        caller.admin && stderr.length > 0 ? withStderr(server, stderr) : server,
      );
      if (view.group !== undefined || view.grant) return { servers };
      const backends = parts.backends();
      return {
        servers,
        ...(backends.length > 0 && { backends }),
        ...(servers.length === 0 && { hint: howToAddServers(caller.admin ? parts.config().file : undefined) }),
      };
    },
  });
}

/** A group or a restricted key learns only of its own servers, and counts only its own tools. */
async function serversIn(view: View, { servers, directory }: StatusParts): Promise<ServerStatus[]> {
  const all = await servers.fullStatus();
  const scope = directory.scope(view);
  if (!scope.group) return all;
  const tools = directory.tools.entries.filter((entry) => scope.allows(entry));
  return all.flatMap((status) => {
    const source = scope.sources.find(({ name }) => name === status.name);
    if (!source) return [];
    return {
      ...status,
      tools: tools.filter((each) => each.source === source).length,
      ...(!scope.hasAllOf(source) && { withheld: undefined, flagged: undefined }),
    };
  });
}

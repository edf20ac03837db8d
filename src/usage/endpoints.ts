import * as z from 'zod/mini';
import { whole } from '../config/fields.js';
import { IDENTITY } from '../protocol/identity.js';
import { endpoint, type Endpoint } from '../rest/endpoint.js';
import { durable } from '../store/open-store.js';
import type { UsageNode, UsageParts } from './feature.js';
import { historyOf } from './history.js';
import * as shapes from './shapes.js';

export function usageEndpoints({ store, flush }: UsageParts, node: UsageNode): Endpoint[] {
  return [
    endpoint({
      id: 'readOverview',
      route: 'GET /overview',
      summary: 'Each server and backend, with calls, errors, latency and spend over time.',
      reply: shapes.overview,
      query: z.object({ range: z.prefault(z.enum(['24h', '7d', '30d']), '24h') }),
      async run({ query, origin }) {
        await flush();
        const { servers, backends } = await node.statuses();
        const { ofServer, ofBackend, ...history } = await historyOf(durable(store), query.range);
        return {
          version: IDENTITY.version,
          url: `${origin}/mcp`,
          tunnels: node.tunnelUrls(),
          configFault: node.configFault(),
          ...history,
          servers: servers.map(({ name, state, tools, error, needsLogin }) => ({
            name,
            state,
            tools,
            error,
            needsLogin,
            series: ofServer(name),
          })),
          backends: backends.map((backend) => ({ ...backend, series: ofBackend(backend.name) })),
        };
      },
    }),
    endpoint({
      id: 'listCalls',
      route: 'GET /calls',
      summary: 'The latest calls through every gateway on this state, newest first.',
      reply: shapes.calls,
      query: z.object({ limit: z.prefault(whole(1, 1000), 100) }),
      async run({ query }) {
        const rows = await durable(store)
          .selectFrom('calls')
          .selectAll()
          .orderBy('at', 'desc')
          .limit(query.limit)
          .execute();
        return {
          calls: rows.map(({ at, latency_us, ...row }) => ({
            at: new Date(at).toISOString(),
            latency_ms: latency_us / 1000,
            ...row,
          })),
        };
      },
    }),
  ];
}

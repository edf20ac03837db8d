import * as z from 'zod/mini';
import { whole } from '../../config/fields.js';
import { conversationOf } from '../../llm/conversation.js';
import { IDENTITY } from '../../protocol/identity.js';
import { durable } from '../../store/open-store.js';
import { historyOf } from '../../usage/history.js';
import { HttpError } from '../read-json.js';
import { endpoint, type Endpoint } from './endpoint.js';
import type { RestParts } from './rest-parts.js';
import * as shapes from './shapes.js';

export function usageEndpoints(parts: RestParts): Endpoint[] {
  const { models, store } = parts;
  return [
    endpoint({
      id: 'readOverview',
      route: 'GET /overview',
      summary: 'Each server and backend, with calls, errors, latency and spend over time.',
      reply: shapes.overview,
      query: z.object({ range: z.prefault(z.enum(['24h', '7d', '30d']), '24h') }),
      async run({ query, origin }) {
        await parts.flushUsage();
        const { servers, backends } = await parts.statuses();
        const { ofServer, ofBackend, ...history } = await historyOf(durable(store), query.range);
        return {
          version: IDENTITY.version,
          url: `${origin}/mcp`,
          tunnels: parts.tunnelUrls(),
          configFault: parts.configFault(),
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
    endpoint({
      id: 'readModels',
      route: 'GET /models',
      summary: 'The backends, and how much of each budget is spent.',
      reply: shapes.models,
      run: async () => ({ backends: (await parts.statuses()).backends, budgets: await parts.readings.budgets() }),
    }),
    endpoint({
      id: 'explainRoute',
      onGateway: true,
      route: 'POST /models/explain',
      summary: 'Where a prompt would go, and why. It generates no answer.',
      reply: shapes.decision,
      body: z.strictObject({ prompt: z.string().check(z.minLength(1)) }),
      async run({ body, caller, cancellation: { signal } }) {
        if (!models.has('chat')) throw new HttpError(409, 'There is no model backend. Add one under llm.backends.');
        return (await models.router()).explain({
          conversation: conversationOf(body),
          spender: { callers: [caller.id] },
          signal,
        });
      },
    }),
  ];
}

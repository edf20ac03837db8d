import * as z from 'zod/mini';
import { endpoint, type Endpoint } from '../rest/endpoint.js';
import { HttpError } from '../rest/http-error.js';
import { conversationOf } from './conversation.js';
import type { ModelsFeatureParts, ModelsNode } from './feature.js';
import * as shapes from './shapes.js';

export function modelEndpoints({ models, budgets }: ModelsFeatureParts, node: ModelsNode): Endpoint[] {
  return [
    endpoint({
      id: 'readModels',
      route: 'GET /models',
      summary: 'The backends, and how much of each budget is spent.',
      reply: shapes.models,
      run: async () => ({ backends: (await node.statuses()).backends, budgets: await budgets() }),
    }),
    endpoint({
      id: 'explainRoute',
      onGateway: true,
      route: 'POST /models/explain',
      summary: 'Where a prompt would go, and why. It generates no answer.',
      reply: shapes.decision,
      body: z.strictObject({ prompt: z.string().check(z.minLength(1)) }),
      async run({ body, caller, requestId, cancellation: { signal } }) {
        if (!models.has('chat')) throw new HttpError(409, 'There is no model backend. Add one under llm.backends.');
        return (await models.router()).explain({
          conversation: conversationOf(body),
          spender: { callers: [caller.id] },
          signal,
          requestId,
        });
      },
    }),
  ];
}

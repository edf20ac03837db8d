import { Router as Routes } from 'express';
import { TIERS } from '../config/backend-schema.js';
import { profileOf } from '../llm/routing/profile.js';
import { anthropicFormat } from './anthropic-format.js';
import { callerOf, type ApiParts } from './api-parts.js';
import { fail } from './chat-route.js';
import { readJson } from './read-json.js';

/** What OpenAI's and Anthropic's clients ask for besides a chat. */
export function modelRoutes({ models, limits }: ApiParts): Routes {
  const routes = Routes();
  routes.post('/messages/count_tokens', async (request, response) => {
    try {
      response.json({
        input_tokens: profileOf(anthropicFormat.read(await readJson(request, limits)).conversation).tokens,
      });
    } catch (error) {
      fail(anthropicFormat, response, error);
    }
  });
  routes.get('/models', async (_, response) => {
    const backends = (await models.router()).backendsFor({ callers: [callerOf(response).id] });
    const ids =
      backends.length === 0
        ? []
        : [
            ...new Set([
              'auto',
              ...TIERS.filter((tier) => backends.some((each) => each.tier === tier)),
              ...backends.map(({ name }) => name),
            ]),
          ];
    // Each vendor's client finds its own members, and ignores the other's.
    const data = ids.map((id) => ({
      id,
      object: 'model',
      created: 0,
      owned_by: 'trunkline',
      type: 'model',
      display_name: id,
      created_at: new Date(0).toISOString(),
    }));
    response.json({ object: 'list', data, has_more: false, first_id: ids[0] ?? null, last_id: ids.at(-1) ?? null });
  });
  return routes;
}

import { Router as Routes } from 'express';
import { TIERS } from '../config/backend-schema.js';
import type { BackendConfig } from '../config/read-backends.js';
import { unalias, unknownModel } from '../llm/routing/override.js';
import { profileOf } from '../llm/routing/profile.js';
import { anthropicFormat } from './anthropic-format.js';
import { callerOf, type ApiParts, type ApiResponse } from './api-parts.js';
import { fail } from './model-replies.js';
import { openaiFormat } from './openai-format.js';
import { readJson } from './read-json.js';

/** What OpenAI's and Anthropic's clients ask for besides a chat. */
export function modelRoutes({ models, limits }: ApiParts): Routes {
  const routes = Routes();
  routes.post('/messages/count_tokens', async (request, response) => {
    try {
      const { id } = callerOf(response);
      const { conversation } = anthropicFormat.read(await readJson({ request, response, holder: id }, limits), id);
      response.json({ input_tokens: profileOf(conversation).tokens });
    } catch (error) {
      fail(anthropicFormat, response, error);
    }
  });
  const backendsOf = async (response: ApiResponse) =>
    (await models.router()).backendsFor({ callers: [callerOf(response).id] });
  routes.get('/models', async (_, response) => {
    const ids = idsOf(await backendsOf(response));
    const data = ids.map(describe);
    response.json({ object: 'list', data, has_more: false, first_id: ids[0] ?? null, last_id: ids.at(-1) ?? null });
  });
  // A client checks its model here, so every name that a chat would take is found.
  routes.get('/models/:id', async ({ params, headers }, response) => {
    const backends = await backendsOf(response);
    const id = unalias(params.id, models.aliases);
    if (idsOf(backends).includes(id) || backends.some(({ model }) => model === id))
      return void response.json(describe(id));
    fail(headers['anthropic-version'] ? anthropicFormat : openaiFormat, response, unknownModel(id));
  });
  return routes;
}

function idsOf(backends: readonly BackendConfig[]): string[] {
  const tiers = TIERS.filter((tier) => backends.some((each) => each.tier === tier));
  return backends.length === 0 ? [] : [...new Set(['auto', ...tiers, ...backends.map(({ name }) => name)])];
}

/** Each vendor's client finds its own members, and ignores the other's. */
function describe(id: string): object {
  return {
    id,
    object: 'model',
    created: 0,
    owned_by: 'trunkline',
    type: 'model',
    display_name: id,
    created_at: new Date(0).toISOString(),
  };
}

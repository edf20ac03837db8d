import * as z from 'zod/mini';
import { maybe, readBody } from '../llm/read-body.js';
import { headersForBackend } from '../llm/relay/headers.js';
import { callerOf, type ApiParts } from './api-parts.js';
import { originOf, type ChatRoute } from './chat-route.js';
import { failOrRelay, sendReply } from './model-replies.js';
import { openaiFormat } from './openai-format.js';
import { readBothForms } from './read-json.js';
import { sendJson } from './send-json.js';

const listOf = <T extends z.ZodMiniType>(item: T) => z.array(item).check(z.minLength(1));
const text = z.string().check(z.minLength(1));

const embeddingsRequest = z.object({
  model: z._default(z.string(), 'auto'),
  input: z.union([text, listOf(text), listOf(z.int()), listOf(listOf(z.int()))]),
  dimensions: maybe(z.int().check(z.positive())),
  encoding_format: maybe(z.enum(['float', 'base64'])),
});

/** OpenAI's Embeddings. */
export function embeddingsRoute(parts: ApiParts): ChatRoute {
  const { models, limits, hold, disclosure } = parts;
  return async (request, response) => {
    const origin = originOf(response);
    try {
      const { body, value } = await readBothForms({ request, response, holder: callerOf(response).id }, limits);
      const { model, input, dimensions, encoding_format: encoding } = readBody(embeddingsRequest, value);
      const items = [input].flat(2);
      const texts = items.filter((item) => typeof item === 'string');
      const headers = headersForBackend(request.headers);
      const asked = { model, texts, tokens: items.length - texts.length, dimensions, body, value, headers };
      const { embeddings, backend } = await hold(async () => (await models.router()).embeddings(asked, origin));

      const about = { 'x-trunkline-backend': encodeURIComponent(backend.name), 'x-trunkline-tier': backend.tier };
      if (embeddings.reply) return sendReply(response, embeddings.reply, about);
      const data = embeddings.vectors.map((vector, index) => ({
        object: 'embedding',
        index,
        embedding: encoding === 'base64' ? Buffer.from(Float32Array.from(vector).buffer).toString('base64') : vector,
      }));
      const usage = { prompt_tokens: embeddings.tokens, total_tokens: embeddings.tokens };
      sendJson(response, 200, { object: 'list', data, model: backend.model, usage }, about);
    } catch (error) {
      if (!origin.signal.aborted) failOrRelay(openaiFormat, response, error, disclosure);
    }
  };
}

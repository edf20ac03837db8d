import * as z from 'zod/mini';
import { maybe, readBody } from '../llm/read-body.js';
import { headersForBackend } from '../llm/relay/headers.js';
import { callerOf, type ApiParts } from './api-parts.js';
import { originOf, type ChatRoute } from './chat-route.js';
import { failOrRelay, sendReply } from './model-replies.js';
import { openaiFormat } from './openai-format.js';
import { readBothForms } from './read-json.js';

/** As many as OpenAI takes. */
const MOST_INPUTS = 2048;

type Input = string | string[] | number[] | number[][];

const embeddingsRequest = z.object({
  model: z._default(z.string(), 'auto'),
  input: z.custom<Input>(
    isInput,
    `Give a text or a list of tokens, or a list of up to ${MOST_INPUTS} of either. None may be empty.`,
  ),
  dimensions: maybe(z.int().check(z.positive())),
  encoding_format: maybe(z.enum(['float', 'base64'])),
});

/** OpenAI's Embeddings. */
export function embeddingsRoute(parts: ApiParts): ChatRoute {
  const { models, limits, hold, disclosure } = parts;
  return async (request, response) => {
    const origin = originOf(response);
    try {
      const { source, value } = await readBothForms({ request, response, holder: callerOf(response).id }, limits);
      const { model, input, dimensions, encoding_format: encoding } = readBody(embeddingsRequest, value);
      const items = [input].flat(2);
      const texts = items.filter((item) => typeof item === 'string');
      const headers = headersForBackend(request.headers);
      const asked = {
        model,
        texts,
        tokens: items.length - texts.length,
        dimensions,
        body: source.body,
        value,
        headers,
      };
      const { embeddings, backend } = await hold(async () => (await models.router()).embeddings(asked, origin));

      const about = { 'x-trunkline-backend': encodeURIComponent(backend.name), 'x-trunkline-tier': backend.tier };
      if (embeddings.reply) return sendReply(response, embeddings.reply, disclosure, about);
      // As one text, the numbers would take several times the heap that they do now.
      const data = embeddings.vectors.map((vector, index) => {
        const embedding =
          encoding === 'base64' ? Buffer.from(Float32Array.from(vector).buffer).toString('base64') : vector;
        return Buffer.from((index > 0 ? ',' : '') + JSON.stringify({ object: 'embedding', index, embedding }));
      });
      const usage = { prompt_tokens: embeddings.tokens, total_tokens: embeddings.tokens };
      response.writeHead(200, { ...about, 'content-type': 'application/json' }).write('{"object":"list","data":[');
      for (const item of data) response.write(item);
      response.end(`],"model":${JSON.stringify(backend.model)},"usage":${JSON.stringify(usage)}}`);
    } catch (error) {
      if (!origin.signal.aborted) failOrRelay(openaiFormat, response, error, disclosure);
    }
  };
}

/** A union of schemas would keep a complaint for each of millions of items. */
function isInput(input: unknown): boolean {
  const isText = (item: unknown) => typeof item === 'string' && item !== '';
  const isTokens = (item: unknown) => Array.isArray(item) && item.length > 0 && item.every(Number.isInteger);
  if (isText(input) || isTokens(input)) return true;
  if (!Array.isArray(input) || input.length === 0 || input.length > MOST_INPUTS) return false;
  return input.every(isText) || input.every(isTokens);
}

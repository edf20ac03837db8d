import { once } from 'node:events';
import { Router as Routes, type Request, type Response } from 'express';
import { TIERS } from '../config/backend-schema.js';
import { ModelError, type Answerer, type ModelErrorKind, type PieceSink } from '../llm/model-request.js';
import { profileOf } from '../llm/routing/profile.js';
import { messageOf } from '../protocol/rpc-error.js';
import { anthropicFormat } from './anthropic-format.js';
import { callerOf, type ApiParts } from './api-parts.js';
import { HttpError, readJson } from './read-json.js';
import type { ModelFormat } from './model-format.js';
import { openaiFormat } from './openai-format.js';

const STATUS: Record<ModelErrorKind, number> = {
  invalid: 400,
  forbidden: 403,
  unknown_model: 404,
  limited: 429,
  bad_answer: 502,
  unavailable: 503,
};

/** The model router, for OpenAI's and Anthropic's clients. */
export function modelRoutes({ models, limits, hold }: ApiParts): Routes {
  const chat = (format: ModelFormat) => async (request: Request, response: Response) => {
    const leaving = new AbortController();
    const { signal } = leaving;
    response.on('close', () => response.writableEnded || leaving.abort());
    let stream: ReturnType<ModelFormat['read']>['stream'];
    try {
      const { model, conversation, stream: writer } = format.read(await readJson(request, limits));
      stream = writer;
      const sink: PieceSink | undefined =
        writer &&
        ((piece) => {
          if (piece.type === 'start')
            response.writeHead(200, {
              ...headersOf(piece.answerer),
              'content-type': 'text/event-stream',
              'cache-control': 'no-cache',
              'x-accel-buffering': 'no',
            });
          if (response.write(writer.piece(piece))) return undefined;
          return once(response, 'drain', { signal }).then(() => undefined);
        });
      const answer = await hold(async () =>
        (await models.router()).answer(
          { conversation, model, spender: { callers: [callerOf(response).id] }, signal },
          sink,
        ),
      );
      if (writer) response.end(writer.end(answer));
      else
        response
          .writeHead(200, { ...headersOf(answer), 'content-type': 'application/json' })
          .end(JSON.stringify(format.write(answer)));
    } catch (error) {
      if (signal.aborted) return;
      if (stream && response.headersSent) response.end(stream.fail(format.error({ message: messageOf(error) }, 503)));
      else fail(format, response, error);
    }
  };

  const routes = Routes();
  routes.post('/chat/completions', chat(openaiFormat));
  routes.post('/messages', chat(anthropicFormat));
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

function fail(format: ModelFormat, response: Response, error: unknown): void {
  if (!(error instanceof ModelError || error instanceof HttpError)) throw error;
  const status = error instanceof ModelError ? STATUS[error.kind] : error.status;
  const retryAfter = error instanceof ModelError ? error.retryAfter : undefined;
  if (retryAfter !== undefined) response.set('retry-after', String(Math.ceil(retryAfter / 1000)));
  // Both vendors' clients would otherwise pay twice more for the same failure.
  else if (status === 429 || status === 502) response.set('x-should-retry', 'false');
  response.status(status).json(format.error(error, status));
}

function headersOf({ backend, tier, layer }: Answerer): Record<string, string> {
  return { 'x-trunkline-backend': encodeURIComponent(backend), 'x-trunkline-tier': tier, 'x-trunkline-layer': layer };
}

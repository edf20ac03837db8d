import type { IncomingMessage } from 'node:http';
import express, { type ErrorRequestHandler } from 'express';
import { UsageError } from '../config/problems.js';
import type { Caller } from '../gateway/call.js';
import { requestIdOf } from '../log/http-request-log.js';
import { HttpError } from '../rest/http-error.js';
import { StoreUnavailable } from '../store/dialects.js';
import { anthropicFormat } from './anthropic-format.js';
import type { ApiParts, ApiResponse } from './api-parts.js';
import { chatRoute } from './chat-route.js';
import { embeddingsRoute } from './embeddings-route.js';
import { modelRoutes } from './model-routes.js';
import { openaiFormat } from './openai-format.js';
import { reportRoutes } from './report-routes.js';
import { responsesFormat } from './responses/responses-format.js';
import { sendJson } from './send-json.js';

/** The HTTP routes that are not MCP. */
export function createApi(parts: ApiParts): (request: IncomingMessage, response: ApiResponse, caller: Caller) => void {
  const fail = (error: unknown, response: ApiResponse) => {
    const status =
      error instanceof HttpError
        ? error.status
        : error instanceof UsageError || error instanceof URIError
          ? 400
          : error instanceof StoreUnavailable
            ? 503
            : 500;
    const { disclosure } = parts;
    const reader = { admin: response.caller?.admin ?? false, logFields: { requestId: requestIdOf(response) } };
    const message = status === 500 ? disclosure.unexpected(error, reader) : disclosure.message(error, reader);
    if (response.headersSent) response.destroy();
    else sendJson(response, status, { error: { message } });
  };
  const onError: ErrorRequestHandler = (error: unknown, _, response, next) =>
    response.headersSent ? next(error) : fail(error, response);
  // Chats go round Express, which swaps the prototypes of each request and response and so slows all that touches them.
  const chats = new Map([
    ['/v1/chat/completions', chatRoute(openaiFormat, parts)],
    ['/v1/responses', chatRoute(responsesFormat(), parts)],
    ['/v1/embeddings', embeddingsRoute(parts)],
    ['/v1/messages', chatRoute(anthropicFormat, parts)],
  ]);
  const app = express()
    .disable('x-powered-by')
    .disable('etag')
    .use('/v1', modelRoutes(parts))
    .use('/api/reports', reportRoutes(parts))
    .use(() => Promise.reject(new HttpError(404, 'There is no such route.')))
    .use(onError);
  return (request, response, caller) => {
    response.caller = caller;
    const chat = request.method === 'POST' && chats.get((request.url ?? '').replace(/\/?(?:\?.*)?$/s, ''));
    if (chat) chat(request, response).catch((error: unknown) => fail(error, response));
    else app(request, response);
  };
}

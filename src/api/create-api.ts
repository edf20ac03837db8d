import type { IncomingMessage } from 'node:http';
import express, { type ErrorRequestHandler } from 'express';
import { UsageError } from '../config/problems.js';
import type { Caller } from '../gateway/call.js';
import { messageOf } from '../protocol/rpc-error.js';
import type { ApiParts, ApiResponse } from './api-parts.js';
import { modelRoutes } from './model-routes.js';
import { HttpError } from './read-json.js';
import { reportRoutes } from './report-routes.js';

/** The HTTP routes that are not MCP. */
export function createApi(parts: ApiParts): (request: IncomingMessage, response: ApiResponse, caller: Caller) => void {
  const onError: ErrorRequestHandler = (error: unknown, _, response, next) => {
    if (response.headersSent) return next(error);
    const status =
      error instanceof HttpError ? error.status : error instanceof UsageError || error instanceof URIError ? 400 : 500;
    if (status === 500) parts.log.error(`A request failed: ${(error as Error).stack ?? String(error)}`);
    response.status(status).json({ error: { message: messageOf(error) } });
  };
  const app = express()
    .disable('x-powered-by')
    .disable('etag')
    .use('/v1', modelRoutes(parts))
    .use('/api/reports', reportRoutes(parts))
    .use(() => Promise.reject(new HttpError(404, 'There is no such route.')))
    .use(onError);
  return (request, response, caller) => {
    response.caller = caller;
    app(request, response);
  };
}

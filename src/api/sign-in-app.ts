import type { IncomingMessage, ServerResponse } from 'node:http';
import express, { type ErrorRequestHandler } from 'express';
import { enrolmentRoutes } from '../auth/enrolment-routes.js';
import { oauthRoutes, type OAuthParts } from '../auth/oauth/oauth-routes.js';
import type { RouteFamily } from '../config/tunnel-schema.js';
import type { Logger } from '../log/logger.js';
import { logUnexpected } from '../log/unexpected.js';
import type { RequestOrigin } from '../serve/http/request-origin.js';
import { routeAt } from '../serve/http/routes.js';

export interface SignInParts extends Pick<OAuthParts, 'auth' | 'sealer' | 'onCodeWanted'> {
  hostKeyFile: string;
  log: Logger;
}

/** The routes by which a stranger becomes a caller: OAuth, and the enrolment of SSH keys. */
export function signInApp(
  parts: SignInParts,
): (request: IncomingMessage, response: ServerResponse, from: RequestOrigin) => void {
  const origins = new WeakMap<ServerResponse, RequestOrigin>();
  const originOf = (response: ServerResponse) => origins.get(response) as RequestOrigin & { baseUrl: string };
  const leadsTo = (response: ServerResponse, family: RouteFamily) =>
    originOf(response).tunnel?.exposes.includes(family) ?? true;
  const oauth = oauthRoutes({
    ...parts,
    originOf,
    isEndpoint: (path) => /^(?:mcp|sse)$/.test(routeAt(path)?.handler ?? ''),
  });

  const onError: ErrorRequestHandler = (error: Error & { status?: number }, _, response, next) => {
    if (response.headersSent) return next(error);
    const status = error.status ?? (error instanceof URIError ? 400 : 500);
    if (status >= 500) logUnexpected(parts.log, 'A sign-in failed', error);
    response.status(status).json({ error: status >= 500 ? 'server_error' : 'invalid_request' });
  };
  const app = express()
    .disable('x-powered-by')
    .disable('etag')
    .use(
      enrolmentRoutes(parts.auth, parts.hostKeyFile, (response) => ({
        ...originOf(response),
        enrols: leadsTo(response, 'enrolment'),
      })),
    )
    .use((request, response, next) => (leadsTo(response, 'oauth') ? void oauth(request, response, next) : next()))
    .use(
      (request, response) =>
        void response.status(request.method === 'OPTIONS' ? 204 : 404).json({ error: 'not_found' }),
    )
    .use(onError);
  return (request, response, from) => {
    origins.set(response, from);
    app(request, response);
  };
}

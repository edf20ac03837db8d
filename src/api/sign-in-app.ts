import type { IncomingMessage, ServerResponse } from 'node:http';
import express, { type ErrorRequestHandler } from 'express';
import { enrolmentRoutes } from '../auth/enrolment-routes.js';
import { oauthRoutes, type OAuthParts } from '../auth/oauth/oauth-routes.js';
import type { RouteFamily } from '../config/tunnel-schema.js';
import type { Logger } from '../log/logger.js';
import type { Arrival } from '../serve/http/arrival.js';
import { routeAt } from '../serve/http/routes.js';

export interface SignInParts extends Pick<OAuthParts, 'auth' | 'sealer' | 'onCodeWanted'> {
  hostKeyFile: string;
  log: Logger;
}

/** The routes by which a stranger becomes a caller: OAuth, and the enrolment of SSH keys. */
export function signInApp(
  parts: SignInParts,
): (request: IncomingMessage, response: ServerResponse, arrival: Arrival) => void {
  const arrivals = new WeakMap<ServerResponse, Arrival>();
  const arrivalOf = (response: ServerResponse) => arrivals.get(response) as Arrival & { origin: string };
  const leadsTo = (response: ServerResponse, family: RouteFamily) =>
    arrivalOf(response).tunnel?.exposes.includes(family) ?? true;
  const oauth = oauthRoutes({
    ...parts,
    arrivalOf,
    isEndpoint: (path) => /^(?:mcp|sse)$/.test(routeAt(path)?.handler ?? ''),
  });

  const onError: ErrorRequestHandler = (error: Error & { status?: number }, _, response, next) => {
    if (response.headersSent) return next(error);
    const status = error.status ?? (error instanceof URIError ? 400 : 500);
    if (status >= 500) parts.log.error(`A sign-in failed: ${error.stack ?? error.message}`);
    response.status(status).json({ error: status >= 500 ? 'server_error' : 'invalid_request' });
  };
  const app = express()
    .disable('x-powered-by')
    .disable('etag')
    .use(
      enrolmentRoutes(parts.auth, parts.hostKeyFile, (response) => ({
        ...arrivalOf(response),
        enrols: leadsTo(response, 'enrolment'),
      })),
    )
    .use((request, response, next) => (leadsTo(response, 'oauth') ? void oauth(request, response, next) : next()))
    .use(
      (request, response) =>
        void response.status(request.method === 'OPTIONS' ? 204 : 404).json({ error: 'not_found' }),
    )
    .use(onError);
  return (request, response, arrival) => {
    arrivals.set(response, arrival);
    app(request, response);
  };
}

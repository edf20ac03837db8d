import type { IncomingMessage, ServerResponse } from 'node:http';
import express, { type ErrorRequestHandler, type Request, type Response } from 'express';
import type { Caller } from '../../gateway/call.js';
import { Cancellation } from '../../lifetime/cancellation.js';
import { MemoryHold, SMALL } from '../../lifetime/memory-budget.js';
import { requestIdOf } from '../../log/http-request-log.js';
import { RawObject } from '../../protocol/raw-object.js';
import type { Endpoint } from '../../rest/endpoint.js';
import { HttpError } from '../../rest/http-error.js';
import { readRawJson } from '../read-json.js';
import { openApiDocument } from './openapi-document.js';
import type { RestParts } from './rest-parts.js';
import { failureOf, outcomeOf, type Delegated, type Outcome } from './run-endpoint.js';

/** What the gate found. There is no caller on a route that needs none. */
export interface Admitted {
  caller: Caller | undefined;
  from: { address: string; baseUrl: string | undefined };
}

const NOBODY: Caller = { id: '', admin: false, grant: { groups: [], tools: [], models: false } };
const STRANGERS_BODY = 16 * 1024;

/** Runs what a registry node has let in and passed on. */
export function runDelegated(
  parts: RestParts,
  endpoints: readonly Endpoint[],
  request: Delegated,
  cancellation: Cancellation,
): Promise<Outcome> {
  const endpoint = endpoints.find(({ id }) => id === request.id);
  if (!endpoint) throw new Error('This gateway is older than the registry node, and cannot do that.');
  return parts.hold(() => outcomeOf(endpoint, request, cancellation, parts.gateway.disclosure));
}

/** The REST API, and `/metrics`. */
export function restApp(
  parts: RestParts,
  endpoints: readonly Endpoint[],
): (request: IncomingMessage, response: ServerResponse, admitted: Admitted) => void {
  const admissions = new WeakMap<ServerResponse, Admitted>();

  const permit = (response: Response, needs: Endpoint['needs'], route: string) => {
    const { caller = NOBODY, from } = admissions.get(response) as Admitted;
    if (caller.admin || needs === 'nothing' || needs === 'own' || (needs === 'caller' && !caller.grant))
      return { caller, from };
    const reason = needs
      ? 'This key is for a part of the gateway alone.'
      : 'This needs an admin key. To make one: trunkline key create NAME --admin';
    parts.audit.refusal({ address: from.address, route, caller: caller.id, reason });
    throw new HttpError(403, reason);
  };
  const serve = async (endpoint: Endpoint, request: Request, response: Response) => {
    const { caller, from } = permit(response, endpoint.needs, endpoint.route);
    const { limits } = parts.config();
    const raw = endpoint.body
      ? await readRawJson(
          { request, response, holder: caller.id },
          caller === NOBODY ? { ...limits, messageSize: STRANGERS_BODY } : limits,
        )
      : RawObject.EMPTY;
    const cancellation = new Cancellation();
    response.once('close', () => cancellation.cancel('The caller has gone.'));
    const origin = from.baseUrl ?? `${request.protocol}://${request.headers.host ?? ''}`;
    const names = Object.values(request.params).map(String);
    const asked = {
      id: endpoint.id,
      names,
      query: request.query,
      text: raw.toString(),
      caller,
      address: from.address,
      origin,
      requestId: requestIdOf(response),
    };
    const outcome = await (endpoint.onGateway && parts.askGateway
      ? parts.askGateway(asked, cancellation)
      : outcomeOf(endpoint, asked, cancellation, parts.gateway.disclosure));
    if (request.method !== 'GET') await parts.audit.flush();
    if (outcome.text.length > SMALL && !response.closed) {
      const unread = new MemoryHold(caller.id, 'this response');
      unread.resize(outcome.text.length);
      response.once('close', unread.release);
    }
    send(response, outcome);
  };
  const send = (response: Response, { status, text }: Outcome) => void response.status(status).type('json').send(text);
  const onError: ErrorRequestHandler = (error: unknown, _, response, next) =>
    response.headersSent
      ? next(error)
      : send(
          response,
          failureOf(
            error,
            { caller: admissions.get(response)?.caller, requestId: requestIdOf(response) },
            parts.gateway.disclosure,
            response.closed,
          ),
        );

  const app = express().disable('x-powered-by').disable('etag').enable('case sensitive routing');
  for (const endpoint of endpoints) {
    const [method = '', path = ''] = endpoint.route.split(' ');
    app[method.toLowerCase() as 'get'](`/api${path.replace(/\{(\w+)\}/g, ':$1')}`, (request, response) =>
      parts.hold(() => serve(endpoint, request, response)),
    );
  }
  app
    .get('/api/openapi.json', (_, response) => void response.json(openApiDocument(endpoints)))
    .get('/metrics', async (_, response) => {
      permit(response, 'caller', '/metrics');
      const { type, text } = await (await import('../../telemetry/prometheus.js')).prometheusText(parts.readings);
      response.setHeader('content-type', type).end(text);
    })
    .use(() => Promise.reject(new HttpError(404, 'There is no such route. /api/openapi.json describes them.')))
    .use(onError);

  return (request, response, admitted) => {
    admissions.set(response, admitted);
    response.setHeader('cache-control', 'no-store').setHeader('x-content-type-options', 'nosniff');
    app(request, response);
  };
}

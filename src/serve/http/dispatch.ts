import type { IncomingMessage, ServerResponse } from 'node:http';
import { unescape } from 'node:querystring';
import type { Authenticator } from '../../auth/authenticator.js';
import type { NodeCalls } from '../../cluster/node-calls.js';
import type { Caller, View } from '../../gateway/call.js';
import { logHttpRequest, requestIdOf } from '../../log/http-request-log.js';
import { logUnexpected } from '../../log/unexpected.js';
import { RpcError } from '../../protocol/rpc-error.js';
import { StoreUnavailable } from '../../store/dialects.js';
import type { Edge } from '../edge/edge.js';
import { Gatekeeper, type HttpExchange } from './gatekeeper.js';
import { Rejection, rejection, sendJson } from './http-reply.js';
import { logRefusal } from './log-refusal.js';
import { OldSse } from './old-sse.js';
import { Peers } from './peers.js';
import type { RequestOrigin, RequestOrigins } from './request-origin.js';
import { routeAt } from './routes.js';
import { StreamableHttp } from './streamable-http.js';

type Handle<With> = (request: IncomingMessage, response: ServerResponse, known: With) => void;

export interface Handlers {
  auth: Authenticator;
  /** The way to the other nodes of a cluster, if there can be any. */
  calls: NodeCalls | undefined;
  isRegistry: boolean;
  /** The enabled servers that cannot take a call yet. */
  notReady: () => string[];
  serveFile: (request: IncomingMessage, response: ServerResponse) => Promise<void>;
  /** Each loads its routes when one is first asked for. */
  loadApi: () => Promise<Handle<Caller>>;
  loadSignIn: () => Promise<Handle<RequestOrigin>>;
  loadRest: () => Promise<Handle<{ caller: Caller | undefined; from: RequestOrigin }>>;
  serveConsole: (request: IncomingMessage, response: ServerResponse) => Promise<void>;
}

/** Takes each request through the gate to its handler. The MCP routes use no framework, whose routing would triple a call's cost. */
export function dispatcher(
  edge: Edge,
  origins: RequestOrigins,
  handlers: Handlers,
): (request: IncomingMessage, response: ServerResponse) => void {
  const { auth, calls } = handlers;
  const gate = new Gatekeeper(auth);
  const streamable = new StreamableHttp(edge, calls && ((sessions) => new Peers(edge, calls, sessions)));
  const sse = new OldSse(edge, calls);
  let api: ReturnType<Handlers['loadApi']> | undefined;
  let signIn: ReturnType<Handlers['loadSignIn']> | undefined;

  let rest: ReturnType<Handlers['loadRest']> | undefined;
  const serveRest = async ({ request, response, from }: HttpExchange, caller?: Caller) =>
    (await (rest ??= handlers.loadRest()))(request, response, { caller, from });

  const viewAt = (exchange: HttpExchange, { id, grant }: Caller): View => {
    if (!exchange.route.path.includes('{')) return { grant };
    const [, kinds, encoded = ''] = exchange.path.split('/').slice(-4);
    const kind = kinds === 'groups' ? 'group' : 'server';
    const name = unescape(encoded);
    const view = { [kind]: name, grant };
    // A restricted key is not told what else there is.
    if (
      grant &&
      !(edge.gateway.offers(view) && (kind === 'server' || grant.groups.includes(name) || grant.tools.length > 0))
    )
      throw gate.refuse(exchange, 403, `This key may not use the ${kind} ${JSON.stringify(name)}.`, {}, id);
    if (!edge.gateway.offers(view)) throw rejection(404, `There is no ${kind} named ${JSON.stringify(name)}.`);
    return view;
  };

  const serveCaller = (exchange: HttpExchange, caller: Caller) => {
    const { request, response, route } = exchange;
    if (response.closed) return undefined;
    if ((route.handler === 'api' || route.handler === 'rest') && edge.log.isDebug)
      logHttpRequest(edge.log, request, response, { path: exchange.path, caller: caller.id });
    if (route.handler === 'api')
      return (api ??= handlers.loadApi()).then((handle) => handle(request, response, caller));
    if (route.handler === 'rest') return serveRest(exchange, caller);
    if (handlers.isRegistry) throw rejection(404, 'This is the registry node, which runs no server. Call a gateway.');
    const requester = { caller, view: viewAt(exchange, caller) };
    if (route.handler === 'rpc') {
      if (request.method !== 'POST') throw rejection(405, 'POST JSON-RPC here.', { allow: 'POST' });
      // The MCP endpoint needs no session, and answers a client that takes no stream in plain JSON.
      request.headers.accept = 'application/json';
      return streamable.handle(request, response, requester);
    }
    if (route.handler === 'mcp') return streamable.handle(request, response, requester);
    return route.handler === 'sse'
      ? sse.stream(request, response, requester)
      : sse.message(request, response, requester);
  };

  const serveAnyone = (exchange: HttpExchange) => {
    const { request, response, route, from } = exchange;
    if (route.handler === 'rest') return serveRest(exchange);
    if (route.handler === 'console') return handlers.serveConsole(request, response);
    if (route.handler === 'file') return handlers.serveFile(request, response).catch(() => void response.destroy());
    if (route.handler === 'health') return sendJson(response, 200, '{"status":"ok"}');
    const isFree = from.local && !auth.isRequired;
    if (route.handler === 'ready') {
      const waiting = handlers.notReady();
      const status = edge.draining ? 'stopping' : waiting.length > 0 ? 'waiting' : 'ready';
      return sendJson(response, status === 'ready' ? 200 : 503, JSON.stringify({ status, ...(isFree && { waiting }) }));
    }
    // Some clients begin to sign in as soon as they find that they could.
    if (isFree && !route.families.includes('enrolment')) throw rejection(404, 'Local callers need not sign in.');
    if (from.baseUrl === undefined)
      throw rejection(403, "The Host header does not name this gateway. Set publicUrl, or the tunnel's url.");
    return (signIn ??= handlers.loadSignIn()).then((handle) => handle(request, response, from));
  };

  const serve = (request: IncomingMessage, response: ServerResponse) => {
    const path = request.url === '/mcp' ? request.url : (request.url ?? '').replace(/\/?(?:\?.*)?$/s, '');
    const route = routeAt(path);
    const from = origins.of(request);
    const { tunnel } = from;
    if (!route || (tunnel && !route.families.some((family) => tunnel.exposes.includes(family))))
      throw rejection(
        404,
        'There is nothing here. MCP is served at /mcp, /groups/{name}/mcp, /servers/{name}/mcp and /sse.',
      );
    const exchange = { request, response, path, route, from };
    gate.screen(exchange);
    if (request.method === 'OPTIONS' && route.handler !== 'sign-in') return answerPreflight(request, response);
    if (route.needs === 'nothing') return serveAnyone(exchange);
    const caller = gate.admit(exchange);
    return caller instanceof Promise
      ? caller.then((known) => serveCaller(exchange, known))
      : serveCaller(exchange, caller);
  };

  const fail = (response: ServerResponse, error: unknown) => {
    if (error instanceof Rejection) {
      logRefusal(edge.log, error);
      return error.send(response);
    }
    if (error instanceof StoreUnavailable)
      return new Rejection(503, RpcError.from(`The key cannot be checked now: the gateway's store is unavailable.`), {
        'retry-after': '5',
      }).send(response);
    logUnexpected(edge.log, 'A request failed', error, { requestId: requestIdOf(response) });
    new Rejection(500, RpcError.from("The request failed. The gateway's log says why.")).send(response);
  };
  return (request, response) => {
    try {
      const serving = serve(request, response);
      if (serving) serving.catch((error: unknown) => fail(response, error));
    } catch (error) {
      fail(response, error);
    }
  };
}

function answerPreflight({ headers }: IncomingMessage, response: ServerResponse): void {
  response.writeHead(204, {
    'access-control-allow-methods': 'GET, POST, PUT, PATCH, DELETE',
    'access-control-allow-headers': headers['access-control-request-headers'] ?? '',
    'access-control-max-age': '600',
  });
  response.end();
}

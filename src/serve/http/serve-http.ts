import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { unescape } from 'node:querystring';
import { UsageError } from '../../config/problems.js';
import type { Settings } from '../../config/settings-schema.js';
import type { Caller, View } from '../../gateway/call.js';
import { within } from '../../lifetime/deadline.js';
import { isLoopbackName } from '../../protocol/loopback.js';
import { RpcError } from '../../protocol/rpc-error.js';
import type { Edge } from '../edge/edge.js';
import { Rejection, rejection, sendJson } from './http-reply.js';
import { OldSse } from './old-sse.js';
import { admit, answerPreflight } from './request-guard.js';
import { StreamableHttp } from './streamable-http.js';

export interface HttpOptions {
  host: string;
  port: number;
  settings: () => Settings['http'];
  /** The enabled servers that cannot take a call yet. */
  notReady: () => string[];
  serveFile: (request: IncomingMessage, response: ServerResponse) => void;
  /** Loads the routes that are not MCP, when one is first asked for. */
  loadApi: () => Promise<(request: IncomingMessage, response: ServerResponse, caller: Caller) => void>;
}

export interface ServedHttp {
  /** With no path. */
  url: string;
  close(): Promise<void>;
}

const EVERYTHING: View = {};
/** Longer than clients and proxies keep a connection, so that it is never we who close one that is about to be used. */
const KEEP_ALIVE_TIMEOUT = 75_000;
const LAST_WRITES = 1000;

/** Listens, and answers the MCP routes on `node:http` itself: a framework's routing would triple a call's cost. */
export async function serveHttp(edge: Edge, options: HttpOptions): Promise<ServedHttp> {
  if (!isLoopbackName(options.host))
    throw new UsageError(
      `Will not listen on ${options.host}: anyone who reached it could use every server. Use 127.0.0.1, ::1 or localhost.`,
    );
  const streamable = new StreamableHttp(edge);
  const sse = new OldSse(edge);
  let api: ReturnType<HttpOptions['loadApi']> | undefined;

  const route = (request: IncomingMessage, response: ServerResponse) => {
    // A link's signature is all the credential that it needs.
    if (request.url?.startsWith('/files/')) return options.serveFile(request, response);
    const caller = admit(request, response, options.settings().allowedOrigins);
    if (request.method === 'OPTIONS') return answerPreflight(request, response);
    const path = request.url === '/mcp' ? request.url : (request.url ?? '').replace(/\/?(?:\?.*)?$/, '');
    switch (path) {
      case '/mcp':
        return streamable.handle(request, response, { caller, view: EVERYTHING });
      case '/sse':
        return sse.stream(request, response, { caller, view: EVERYTHING });
      case '/messages':
        return sse.message(request, response, { caller, view: EVERYTHING });
      case '/health':
        return sendJson(response, 200, '{"status":"ok"}');
      case '/ready': {
        const waiting = options.notReady();
        const ready = waiting.length === 0 && !edge.draining;
        return sendJson(
          response,
          ready ? 200 : 503,
          JSON.stringify({ status: ready ? 'ready' : edge.draining ? 'stopping' : 'waiting', waiting }),
        );
      }
      default:
        if (/^\/(?:v1|api)\//.test(path))
          return void (api ??= options.loadApi()).then((handle) => handle(request, response, caller));
        return streamable.handle(request, response, { caller, view: viewAt(edge, path) });
    }
  };

  const server = createServer(
    { keepAliveTimeout: KEEP_ALIVE_TIMEOUT, keepAlive: true, keepAliveInitialDelay: 30_000 },
    (request, response) => {
      try {
        route(request, response);
      } catch (error) {
        if (!(error instanceof Rejection))
          edge.log.error(`A request failed: ${(error as Error).stack ?? String(error)}`);
        (error instanceof Rejection ? error : new Rejection(500, RpcError.from(error))).send(response);
      }
    },
  );
  server.listen({ host: options.host.replace(/^\[|\]$/g, ''), port: options.port, backlog: 4096 });
  await once(server, 'listening');
  server.on('error', (error) => edge.log.error(`The listener failed to take a connection: ${error.message}`));

  const { address, port, family } = server.address() as AddressInfo;
  return {
    url: `http://${family === 'IPv6' ? `[${address}]` : address}:${port}`,
    async close() {
      await new Promise(setImmediate);
      await within(LAST_WRITES, new Promise((resolve) => server.close(resolve)));
      server.closeAllConnections();
    },
  };
}

function viewAt(edge: Edge, path: string): View {
  const [, kind, encoded] = /^\/(server|group)s\/([^/]+)\/mcp$/.exec(path) ?? [];
  if (kind === undefined || encoded === undefined)
    throw rejection(
      404,
      'There is nothing here. MCP is served at /mcp, /groups/{name}/mcp, /servers/{name}/mcp and /sse.',
    );
  const view = { [kind]: unescape(encoded) };
  if (!edge.gateway.offers(view)) throw rejection(404, `There is no ${kind} named ${JSON.stringify(view[kind])}.`);
  return view;
}

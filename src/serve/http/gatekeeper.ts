import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Authenticator } from '../../auth/authenticator.js';
import { KEY_PREFIX, type Identity } from '../../auth/identity.js';
import { LOCAL, type Caller } from '../../gateway/call.js';
import { isLoopbackName } from '../../protocol/loopback.js';
import { CUT_OFF, rejection, type Rejection } from './http-reply.js';
import type { RequestOrigin } from './request-origin.js';
import type { Route } from './routes.js';

/** One request, at the gate. */
export interface HttpExchange {
  request: IncomingMessage;
  response: ServerResponse;
  path: string;
  route: Route;
  from: RequestOrigin;
}

/** Decides who gets in over HTTP. Each method throws a `Rejection`. */
export class Gatekeeper {
  /** Each connection's latest response to a caller with no key. */
  readonly #keyless = new WeakMap<Socket, ServerResponse>();

  constructor(private readonly auth: Authenticator) {}

  /** What holds whoever is calling: their address, and the web page that they call from. */
  screen(exchange: HttpExchange): void {
    const { request, response, route, from } = exchange;
    if (!from.local) {
      if (!this.auth.allowsAddress(from.address))
        throw this.refuse(exchange, 403, 'This address may not call (auth.allowAddresses).');
      const wait = this.auth.count('address', from.address);
      if (wait)
        throw this.refuse(exchange, 429, 'Too many requests from this address (rateLimits.address).', {
          'retry-after': String(wait),
        });
    }
    const { origin } = request.headers;
    // Links and sign-in are for any page to use, and give nothing for who is asking.
    if (origin === undefined || ['file', 'sign-in', 'console'].includes(route.handler)) return;
    const url = URL.parse(origin);
    const isKnown = origin === from.baseUrl || this.auth.settings().http.allowedOrigins.includes(origin);
    // Another page on this machine may be an MCP or a model client, and may not use the REST API.
    if ((route.handler === 'rest' || route.path.startsWith('/api/')) && !isKnown) {
      if (url?.host === request.headers.host && !from.local) return;
      throw this.refuse(exchange, 403, 'This Origin may not call. Add it to http.allowedOrigins if you trust it.');
    }
    if (!isKnown && !(url && /^https?:$/.test(url.protocol) && isLoopbackName(url.hostname)))
      throw this.refuse(exchange, 403, 'This Origin may not call. Add it to http.allowedOrigins if you trust it.');
    response.setHeader('access-control-allow-origin', origin).setHeader('vary', 'origin');
    response.setHeader('access-control-expose-headers', 'mcp-session-id, www-authenticate, retry-after');
  }

  /** Waits only for a credential that was not seen a moment ago. */
  admit(exchange: HttpExchange): Caller | Promise<Caller> {
    const { route, request, from } = exchange;
    const needsKey = route.needs === 'key' || (route.handler === 'rest' && request.method !== 'GET');
    const isFree = from.local && !this.auth.isRequired && !needsKey;
    const token = tokenOf(exchange);
    // Model clients always send some key, so where none is needed only ours are looked at.
    if (isFree && !token?.startsWith(KEY_PREFIX)) return this.#letLocal(exchange);
    if (token === undefined) {
      if (from.baseUrl === undefined && !from.tunnel)
        throw this.refuse(exchange, 403, 'The Host header does not name this gateway, so a key is needed.');
      throw this.#challenge(
        exchange,
        needsKey
          ? 'An admin key is needed, even on this machine. To make one: trunkline key create NAME --admin'
          : 'A key is needed: send it as Authorization: Bearer, or sign in by OAuth.',
      );
    }
    const known = this.auth.recall(token);
    return known
      ? this.#let(exchange, token, known)
      : this.auth.identify(token, exchange.from.address).then((identity) => this.#let(exchange, token, identity));
  }

  refuse(
    { from: { address }, route }: HttpExchange,
    status: number,
    reason: string,
    headers?: Record<string, string>,
    caller?: string,
  ): Rejection {
    // The route's pattern is written, since a path may hold a secret.
    this.auth.audit.refusal({ address, route: route.path, caller, reason });
    return rejection(status, reason, headers);
  }

  /** What is open is cut if keys become required. The hold is the connection's, so that a request costs next to nothing. */
  #letLocal({ request: { socket }, response }: HttpExchange): Caller {
    if (!this.#keyless.has(socket) && !socket.destroyed) {
      const cut = () => {
        const latest = this.#keyless.get(socket);
        this.#keyless.delete(socket);
        if (!latest?.writableEnded) latest?.destroy();
      };
      socket.once(
        'close',
        this.auth.hold(LOCAL, () => Promise.resolve(!this.auth.isRequired), cut),
      );
    }
    this.#keyless.set(socket, response);
    return LOCAL;
  }

  #let(exchange: HttpExchange, token: string, identity: Identity | undefined): Caller {
    const { route, response, from, path } = exchange;
    if (!identity || identity.expires <= Date.now()) {
      const wait = this.auth.count('failedSignIns', from.address);
      // An expired token is an honest client's, which must hear 401 to refresh it.
      if (wait && !identity)
        throw this.refuse(exchange, 429, 'Too many wrong keys from this address (rateLimits.failedSignIns).', {
          'retry-after': String(wait),
        });
      throw this.#challenge(
        exchange,
        identity ? 'This key has expired.' : 'This key is wrong, or has been revoked.',
        'invalid_token',
      );
    }
    const { caller, audience } = identity;
    if (audience !== undefined) {
      const isForHere =
        audience === from.baseUrl || audience === `${String(from.baseUrl)}${path === '/messages' ? '/sse' : path}`;
      if (!isForHere || !route.families.includes('mcp'))
        throw this.#challenge(exchange, 'This token was issued for another URL.', 'invalid_token');
    }
    if (route.needs === 'models' && caller.grant && !caller.grant.models)
      throw this.refuse(exchange, 403, 'This key may not use models.', {}, caller.id);
    // Whoever hung up during the look-up will never close again.
    if (response.closed) return caller;
    const cut = () => {
      response.emit(CUT_OFF);
      response.destroy();
    };
    response.on('close', this.auth.holdFor(token, identity, cut, from.local ? undefined : from.address));
    return caller;
  }

  #challenge(exchange: HttpExchange, reason: string, error?: string): Rejection {
    const {
      from: { baseUrl },
      route,
      path,
    } = exchange;
    const { oauth, jwt } = this.auth.settings().auth;
    const endpoint = path === '/messages' ? '/sse' : path.replace(/[^!#-[\]-~]/g, '');
    const metadata =
      baseUrl &&
      (oauth.enabled || jwt) &&
      route.families.includes('mcp') &&
      `resource_metadata="${baseUrl}/.well-known/oauth-protected-resource${endpoint}"`;
    const details = ['realm="Trunkline"', error && `error="${error}"`, metadata].filter(Boolean);
    return this.refuse(exchange, 401, reason, { 'www-authenticate': `Bearer ${details.join(', ')}` });
  }
}

/** One of ours wins over another kind, since a client may send both headers. */
function tokenOf({ request: { headers }, from }: HttpExchange): string | undefined {
  const { authorization = '', 'x-api-key': apiKey } = headers;
  const bearer =
    authorization.slice(0, 7).toLowerCase() === 'bearer ' && !from.tunnel?.takesAuthorization
      ? authorization.slice(7).trim()
      : '';
  const other = typeof apiKey === 'string' ? apiKey : '';
  return (
    (bearer === '' || (other.startsWith(KEY_PREFIX) && !bearer.startsWith(KEY_PREFIX)) ? other : bearer) || undefined
  );
}

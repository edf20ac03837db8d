import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import { Server as NetServer, type AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import { within } from '../../lifetime/deadline.js';
import { isLoopbackName } from '../../protocol/loopback.js';
import type { Edge } from '../edge/edge.js';
import { dispatcher, type Handlers } from './dispatch.js';
import { RequestOrigins, type TunnelInfo } from './request-origin.js';

export interface HttpOptions extends Handlers {
  host: string;
  port: number;
  tls: { cert: Buffer; key: Buffer } | undefined;
}

export interface ServedHttp {
  /** With no path. */
  url: string;
  /** Takes a connection that came through a tunnel. */
  accept(stream: Duplex, tunnel: TunnelInfo, address: string): void;
  /** Has a load balancer send its requests elsewhere, without failing one that is on its way. */
  leave(): Promise<void>;
  close(): Promise<void>;
}

/** Longer than clients and proxies keep a connection, so that it is never we who close one that is about to be used. */
const KEEP_ALIVE_TIMEOUT = 75_000;
const LAST_WRITES = 1000;
/** How long a connection that is open may still bring a request, once we are leaving. */
const LINGER = 500;

export async function serveHttp(edge: Edge, options: HttpOptions): Promise<ServedHttp> {
  const { host, tls } = options;
  const scheme = tls ? 'https' : 'http';
  const origins = new RequestOrigins({ onLoopback: isLoopbackName(host), scheme }, options.auth.settings);
  const settings = { keepAliveTimeout: KEEP_ALIVE_TIMEOUT, keepAlive: true, keepAliveInitialDelay: 30_000 };
  const handle = dispatcher(edge, origins, options);
  const server = tls
    ? (await import('node:https')).createServer({ ...settings, ...tls }, handle)
    : createServer(settings, handle);
  server.listen({ host: host.replace(/^\[|\]$/g, ''), port: options.port, backlog: 4096 });
  await once(server, 'listening');
  server.on('error', (error) => edge.log.error(`The listener failed to take a connection: ${error.message}`));

  const { address, port, family } = server.address() as AddressInfo;
  return {
    url: `${scheme}://${family === 'IPv6' ? `[${address}]` : address}:${port}`,
    accept(stream, tunnel, from) {
      origins.mark(stream, tunnel, from);
      server.emit(tls ? 'secureConnection' : 'connection', stream);
    },
    async leave() {
      server.prependListener('request', (_, response: ServerResponse) => response.setHeader('connection', 'close'));
      // Closing resets a connection that the system has accepted and we have not, so it waits for a turn in which none came.
      let accepted = 0;
      server.on('connection', () => accepted++);
      for (let seen = -1, turns = 0; seen !== accepted && turns < 1000; turns++) {
        seen = accepted;
        await new Promise(setImmediate);
        await new Promise(setImmediate);
      }
      // The HTTP server's own `close` would also cut idle connections, on which a request may have been sent.
      await within(LINGER, new Promise((resolve) => NetServer.prototype.close.call(server, resolve)));
      // A timer fires before sockets are read, and one with a request waiting in it still looks idle.
      await new Promise(setImmediate);
      server.closeIdleConnections();
    },
    async close() {
      await new Promise(setImmediate);
      await within(LAST_WRITES, new Promise((resolve) => server.close(resolve)));
      server.closeAllConnections();
    },
  };
}

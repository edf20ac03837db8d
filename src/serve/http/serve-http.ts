import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import { within } from '../../lifetime/deadline.js';
import { isLoopbackName } from '../../protocol/loopback.js';
import type { Edge } from '../edge/edge.js';
import { Arrivals, type Entrance } from './arrival.js';
import { dispatcher, type Handlers } from './dispatch.js';

export interface HttpOptions extends Handlers {
  host: string;
  port: number;
  tls: { cert: Buffer; key: Buffer } | undefined;
}

export interface ServedHttp {
  /** With no path. */
  url: string;
  /** Takes a connection that came through a tunnel. */
  accept(stream: Duplex, tunnel: Entrance, address: string): void;
  close(): Promise<void>;
}

/** Longer than clients and proxies keep a connection, so that it is never we who close one that is about to be used. */
const KEEP_ALIVE_TIMEOUT = 75_000;
const LAST_WRITES = 1000;

export async function serveHttp(edge: Edge, options: HttpOptions): Promise<ServedHttp> {
  const { host, tls } = options;
  const scheme = tls ? 'https' : 'http';
  const arrivals = new Arrivals({ onLoopback: isLoopbackName(host), scheme }, options.auth.settings);
  const settings = { keepAliveTimeout: KEEP_ALIVE_TIMEOUT, keepAlive: true, keepAliveInitialDelay: 30_000 };
  const handle = dispatcher(edge, arrivals, options);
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
      arrivals.mark(stream, tunnel, from);
      server.emit(tls ? 'secureConnection' : 'connection', stream);
    },
    async close() {
      await new Promise(setImmediate);
      await within(LAST_WRITES, new Promise((resolve) => server.close(resolve)));
      server.closeAllConnections();
    },
  };
}

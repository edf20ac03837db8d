import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { pipeline, type Duplex } from 'node:stream';
import { createServer as createTlsServer } from 'node:tls';
import type { Environment } from '../config/locations.js';
import type { TunnelConfig } from '../config/tunnel-schema.js';
import type { Logger } from '../log/logger.js';
import type { TunnelInfo } from '../serve/http/request-origin.js';
import type { ServedHttp } from '../serve/http/serve-http.js';
import type { ServedSsh } from '../serve/ssh/serve-ssh.js';
import type { SshPool } from '../ssh/ssh-pool.js';
import { resolveTarget } from '../ssh/ssh-target.js';
import { openDebugger, pinggy } from './pinggy.js';
import type { Provider } from './provider.js';
import { Tunnel } from './tunnel.js';

export interface TunnelParts {
  http: ServedHttp;
  ssh: ServedSsh | undefined;
  pool: () => Promise<SshPool>;
  /** A path in the configuration, made absolute. */
  pathOf: (path: string) => string;
  tls: { cert: Buffer; key: Buffer } | undefined;
  pinggyHostsFile: string;
  env: Environment;
  log: Logger;
  /** Called with the best URL whenever it is new. */
  onUrl: (url: string, earlier: string | undefined) => void;
}

/** Joins one configured tunnel to the listener that it leads to. */
export async function openTunnel(
  config: TunnelConfig,
  parts: TunnelParts,
): Promise<{ info: TunnelInfo; close(): void }> {
  const { http, ssh, tls, log, onUrl } = parts;
  const isPinggy = config.provider === 'pinggy';
  const provider = isPinggy ? pinggy(config, parts.pinggyHostsFile) : ownHost(config, parts);
  const info: TunnelInfo = {
    origins: [],
    exposes: config.expose,
    forwards: isPinggy && config.type === 'http',
    takesAuthorization: [...(config.keys ?? []), ...Object.keys(config.basicAuth ?? {})].length > 0,
  };

  const accept = (stream: Duplex, address: string) => {
    if (config.type === 'tcp') return ssh?.accept(stream, address);
    if (!tls) return http.accept(stream, info, address);
    createTlsServer({ ...tls, ALPNProtocols: ['http/1.1'], handshakeTimeout: 20_000 }, (secure) =>
      http.accept(secure, info, address),
    )
      .on('tlsClientError', () => stream.destroy())
      .emit('connection', stream);
  };

  const debug = (socket: Socket) => {
    socket.on('error', () => socket.destroy());
    if (!tunnel.connection) return void socket.destroy();
    openDebugger(tunnel.connection.client).then(
      (far) => pipeline(socket, far, socket, () => undefined),
      () => socket.destroy(),
    );
  };
  const debugListener =
    config.debugger === undefined || !isPinggy ? undefined : createServer(debug).listen(config.debugger, '127.0.0.1');
  if (debugListener) await once(debugListener, 'listening');

  const tunnel = new Tunnel(provider, config.maxConnections, {
    connection: accept,
    full: () =>
      log.warn(
        `The tunnel to ${provider.name} is refusing connections: ${config.maxConnections} are open (tunnel.maxConnections).`,
      ),
    up(found) {
      const urls = [...(config.url ? [config.url] : []), ...found];
      const [earlier] = info.origins;
      const [url = ''] = (info.origins = urls.map((each) => (each.startsWith('http') ? new URL(each).origin : each)));
      if (url === earlier) log.info(`The tunnel to ${provider.name} is back, at the same URL.`);
      else onUrl(url, earlier);
    },
    down: (reason, retryIn) =>
      log.warn(
        `The tunnel to ${provider.name} is down: ${reason.replace(/\.?\s*$/, '')}. Trying again in ${Math.ceil(retryIn / 1000)} s.`,
      ),
  });
  return { info, close: () => (tunnel.close(), void debugListener?.close()) };
}

function ownHost({ ssh, bindAddress, remotePort, type }: TunnelConfig, { pool, env, pathOf }: TunnelParts): Provider {
  const settings = ssh as NonNullable<typeof ssh>;
  const files = (['identityFile', 'knownHostsFile', 'configFile'] as const).map(
    (key) => [key, settings[key] && pathOf(settings[key])] as const,
  );
  const target = () => resolveTarget({ ...settings, ...Object.fromEntries(files) }, env);
  return {
    name: settings.host,
    bind: { address: bindAddress, port: remotePort },
    connect: async (signal) => (await pool()).connect(target(), { signal }),
    announce(_, port) {
      const host = /^(?:0\.0\.0\.0|::|\*)$/.test(bindAddress) ? target().host : bindAddress;
      return Promise.resolve([
        `${type === 'tls' ? 'https' : type}://${host.includes(':') ? `[${host}]` : host}:${port}`,
      ]);
    },
  };
}

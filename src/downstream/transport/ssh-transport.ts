import { isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import type { HttpLaunch, SshLaunch } from '../../config/launch.js';
import type { SshSettings } from '../../config/ssh-schema.js';
import type { FrameLimits } from '../../protocol/parse-frame.js';
import { shellQuote } from '../../protocol/shell-quote.js';
import { tlsOptions } from '../../protocol/tls-options.js';
import { BOOTSTRAP, launchLine } from '../../ssh/remote-command.js';
import type { ServerLog } from '../server-log.js';
import type { Transport } from './channel.js';
import type { HttpTarget } from './http-client.js';
import type { SshLinks } from './ssh-links.js';
import { streamChannel, type Pipe } from './stream-channel.js';

/** A remote command, or with no command a session that is itself the MCP stream. */
export function sshTransport(
  { ssh, command, args, env, cwd }: SshLaunch,
  links: SshLinks,
  limits: FrameLimits,
  log: ServerLog,
): Transport {
  const start = async () => {
    if (command !== undefined && ssh.shell === 'sh') {
      const pipe = await links.session(ssh, BOOTSTRAP, {});
      pipe.input.write(launchLine({ command, args, env, cwd }));
      return pipe;
    }
    const requested = Object.entries(env).filter((entry): entry is [string, string] => entry[1] !== undefined);
    return links.session(ssh, command && [command, shellQuote(args)].join(' ').trim(), Object.fromEntries(requested));
  };
  return { open: async (events, signal) => streamChannel(await unlessAborted(start(), signal), events, limits, log) };
}

/** Other servers may be waiting for the same connection, so it goes on, and a session that comes late is ended. */
function unlessAborted(starting: Promise<Pipe>, signal: AbortSignal): Promise<Pipe> {
  return new Promise((resolve, reject) => {
    const giveUp = () => {
      reject(signal.reason as Error);
      starting
        .then((pipe) => {
          for (const stream of [pipe.input, pipe.output, pipe.errors]) stream?.on('error', () => undefined);
          for (const stream of [pipe.output, pipe.errors]) stream?.resume();
          return pipe.stop();
        })
        .catch(() => undefined);
    };
    if (signal.aborted) return giveUp();
    signal.addEventListener('abort', giveUp);
    void starting.then(resolve, reject).finally(() => signal.removeEventListener('abort', giveUp));
  });
}

/** Opens an HTTP server's sockets from the SSH host. TLS still runs from here to the server. */
export function connectThrough(
  ssh: SshSettings,
  { url, tls: settings }: HttpLaunch,
  links: SshLinks,
  log: ServerLog,
): HttpTarget['connect'] {
  const { hostname, port, protocol } = new URL(url);
  const secure = protocol === 'https:';
  const options = settings && tlsOptions(settings);
  return (_, done) => {
    links.socket(ssh, hostname, Number(port || (secure ? 443 : 80)), log).then(
      (socket) => {
        // undici needs only a stream
        if (!secure) return done(null, socket as Socket);
        const host = hostname.replace(/^\[|\]$/g, '');
        const tls = connectTls({
          ...options,
          socket,
          host,
          servername: isIP(host) ? undefined : host,
          ALPNProtocols: ['http/1.1'],
        });
        const fail = (error: Error) => done(error, null);
        tls.once('error', fail).once('secureConnect', () => done(null, tls.off('error', fail)));
      },
      (error: unknown) => done(error as Error, null),
    );
  };
}

import type { Duplex } from 'node:stream';
import ssh2, { type Client, type ServerHostKeyAlgorithm } from 'ssh2';
import { messageOf } from '../text/message-of.js';
import { credentialsFor } from './credentials.js';
import { hostKeyFault, knownKeysOf, type KnownKey } from './known-hosts.js';
import type { SshTarget } from './ssh-target.js';

export interface SshConnection {
  client: Client;
  /** Settles with the reason when the connection has ended. */
  closed: Promise<string>;
  close(): void;
}

export interface ConnectOptions {
  /** A way to the host, where it is not a plain socket. */
  socket?: Duplex | undefined;
  /** Gives up a connection that is not made yet. */
  signal?: AbortSignal | undefined;
  /** Takes the place of the check against `known_hosts`, and gives why the key is refused. */
  verify?: (key: Buffer) => string | undefined;
}

const HANDSHAKE_TIMEOUT = 20_000;
const ONLY_SHA1 =
  '. An old host may sign only with SHA-1; to accept that, set "HostKeyAlgorithms +ssh-rsa" for it in ~/.ssh/config';
const ALGORITHMS: ServerHostKeyAlgorithm[] = [
  'ssh-ed25519',
  'ecdsa-sha2-nistp256',
  'ecdsa-sha2-nistp384',
  'ecdsa-sha2-nistp521',
  'rsa-sha2-512',
  'rsa-sha2-256',
];

/** Connects and signs in to one host. The error's message says what to do. */
export function connectSsh(target: SshTarget, { socket, verify, signal }: ConnectOptions = {}): Promise<SshConnection> {
  signal?.throwIfAborted();
  const known = knownKeysOf(target);
  const { next, remarks } = credentialsFor(target);
  const client = new ssh2.Client();
  const address = `${target.user}@${target.host}:${target.port}`;
  let reason: string | undefined;

  return new Promise((resolve, reject) => {
    const closed = new Promise<string>((markClosed) =>
      client.once('close', () => markClosed((reason ??= `${target.host} closed the connection`))),
    );
    void closed.then((why) => reject(new Error(why)));
    const destroy = () => {
      client.destroy();
      socket?.destroy();
    };
    signal?.addEventListener('abort', destroy);
    client.on('error', (error) => {
      // An agent that is not there leaves the other credentials to try.
      if (error.level === 'agent') return void remarks.push(`the agent failed (${error.message})`);
      reason ??=
        error.level === 'client-authentication'
          ? [`${address} took none of the keys or passwords`, ...remarks].join('; ')
          : `${address}: ${messageOf(error)}${/no matching host key/.test(error.message) ? ONLY_SHA1 : ''}`;
      reject(new Error(reason));
      destroy();
    });
    client.once('ready', () => {
      signal?.removeEventListener('abort', destroy);
      client.setNoDelay(true);
      const close = () => {
        client.end();
        setImmediate(destroy);
      };
      resolve({ client, closed, close });
    });
    client.connect({
      host: target.host,
      port: target.port,
      username: target.user,
      sock: socket,
      authHandler: (_allowed, _partial, tryNext) => {
        // ssh2 takes `false` for the end, though its types do not say so.
        void next().then((method) => reason === undefined && tryNext(method ?? (false as never)));
      },
      readyTimeout: HANDSHAKE_TIMEOUT,
      keepaliveInterval: target.keepAlive === Infinity ? 0 : target.keepAlive,
      keepaliveCountMax: target.keepAliveCount,
      algorithms: { serverHostKey: [...preferringKnown(known), ...(target.allowSha1 ? (['ssh-rsa'] as const) : [])] },
      hostVerifier: (key: Buffer) => (reason = verify ? verify(key) : hostKeyFault(target, known, key)) === undefined,
    });
  });
}

/** A host has several keys, and must be asked for one that we know. */
function preferringKnown(known: readonly KnownKey[]): ServerHostKeyAlgorithm[] {
  const isKnown = (algorithm: string) =>
    known.some(({ marker, type }) => !marker && type === algorithm.replace(/^rsa-.*/, 'ssh-rsa'));
  return ALGORITHMS.toSorted((a, b) => Number(isKnown(b)) - Number(isKnown(a)));
}

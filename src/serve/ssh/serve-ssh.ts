import { once } from 'node:events';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { isDeepStrictEqual } from 'node:util';
import ssh2, { type Algorithms, type AuthContext, type Connection, type ServerChannel } from 'ssh2';
import type { Authenticator } from '../../auth/authenticator.js';
import { callerOfKey, ownKey } from '../../auth/ssh-keys.js';
import type { Caller } from '../../gateway/call.js';
import { fingerprintOf } from '../../ssh/known-hosts.js';
import { messageOf } from '../../text/message-of.js';
import type { Edge } from '../edge/edge.js';
import { serveStream } from '../serve-stream.js';

export interface SshOptions {
  host: string;
  port: number;
  auth: Authenticator;
  hostKeyFile: string;
  authorizedKeys: () => string;
  allowSha1: () => boolean;
}

export interface ServedSsh {
  port: number;
  fingerprint: string;
  /** Takes a connection that came through a tunnel. */
  accept(stream: Duplex, address: string): void;
  close(): void;
}

const SIGN_IN_TIMEOUT = 20_000;
const MOST_UNKNOWN = 100;
const MOST_TRIES = 20;
const MOST_SESSIONS = 10;
/** Enough for every try with the largest keys. ssh2 queues its answers without limit for one who does not read them. */
const MOST_BYTES_UNKNOWN = 256 * 1024;
/** A stranger chooses among these, so none may cost much: large Diffie-Hellman groups do, and so does inflating. */
const ALGORITHMS: Algorithms = {
  kex: ['curve25519-sha256', 'curve25519-sha256@libssh.org', 'ecdh-sha2-nistp256'],
  compress: ['none'],
};
/** As on stdio, a script that pipes requests in still wants its answers. */
const DRAIN_AFTER_INPUT = 10_000;

/** MCP on an SSH session. There is no shell, terminal, file transfer or forwarding: ssh2 refuses what nothing listens for. */
export async function serveSsh(
  edge: Edge,
  { host, port, auth, hostKeyFile, authorizedKeys, allowSha1 }: SshOptions,
): Promise<ServedSsh> {
  const hostKey = ownKey(hostKeyFile);
  const open = new Set<Duplex>();
  const unknown = new Set<Duplex>();
  const callerOf = (key: Buffer) => callerOfKey(key, authorizedKeys(), auth.store);

  const serveChannel = async (channel: ServerChannel | undefined, caller: Caller, carrier: Duplex) => {
    // ssh2 gives no channel for a session's second start, and would write for ever in packets of no size.
    if (!channel) return;
    if (!(channel.outgoing as { packetSize: number }).packetSize) return channel.close();
    if (edge.isFull) return void (channel.exit(1), channel.end());
    const release = edge.hold();
    const stream = serveStream(edge, { caller, view: { grant: caller.grant }, listener: 'ssh' }, channel, channel);
    // A channel that is paused hears nothing of its connection's end.
    const lose = () => channel.emit('error', new Error('The connection closed.'));
    carrier.once('close', lose);
    await stream.ended;
    carrier.off('close', lose);
    await stream.settled(DRAIN_AFTER_INPUT);
    release();
    await stream.close();
    channel.exit(0);
    channel.end();
  };

  const welcome = (connection: Connection, stream: Duplex, address: string) => {
    let signedIn: { caller: Caller; key: Buffer } | undefined;
    let tries = 0;
    let sessions = 0;
    let reason = 'no key that is let in';
    const judge = async (context: AuthContext) => {
      if (++tries > MOST_TRIES) return void stream.destroy();
      if (context.method !== 'publickey') return context.reject(['publickey']);
      const {
        key: { data, algo },
        blob,
        signature,
        hashAlgo,
      } = context;
      const caller = await callerOf(data);
      if (!caller) return context.reject(['publickey']);
      if (usesSha1(algo, hashAlgo) && !allowSha1()) {
        reason = 'its signature uses SHA-1; update the client or its key, or set sshServer.allowSha1';
        return context.reject(['publickey']);
      }
      // The key is read from the bytes that named the caller alone: `algo` is any text that the client likes.
      const key = ssh2.utils.parseKey(data);
      // With no signature, the client only asks whether this key would do.
      if (
        key instanceof Error ||
        key.type !== algo ||
        (signature && !(blob && (key.verify(blob, signature, hashAlgo) as unknown) === true))
      )
        return context.reject(['publickey']);
      if (signature) signedIn = { caller, key: data };
      // ssh2 would answer the question with `ssh-rsa`, and a client that follows it would sign with SHA-1.
      else if (hashAlgo) context.key.algo = hashAlgo.replace('sha', 'rsa-sha2-');
      context.accept();
    };
    connection.on('error', () => stream.destroy());
    connection.on(
      'authentication',
      (context) =>
        void judge(context).catch((error: unknown) => {
          reason = messageOf(error);
          context.reject(['publickey']);
        }),
    );
    stream.once('close', () => {
      if (signedIn || tries === 0) return;
      auth.count('failedSignIns', address);
      auth.audit.refusal({ address, route: 'ssh', reason });
    });
    connection.once('ready', () => {
      if (!signedIn) return void stream.destroy();
      const { caller, key } = signedIn;
      unknown.delete(stream);
      auth.noteSignIn(caller.id, address);
      const isGood = () =>
        callerOf(key).then(
          (now) => isDeepStrictEqual(now, caller),
          () => false,
        );
      stream.once(
        'close',
        auth.hold(caller, isGood, () => stream.destroy()),
      );
      connection.on('session', (accept, reject) => {
        if (sessions >= MOST_SESSIONS) return reject();
        sessions++;
        const session = accept().once('close', () => sessions--);
        session.once('shell', (start) => void serveChannel(start(), caller, stream));
        session.once('exec', (start, refuse, { command }) =>
          /^(?:mcp|trunkline(?: stdio)?)?$/.test(command.trim())
            ? void serveChannel(start(), caller, stream)
            : refuse(),
        );
      });
    });
  };

  const accept = (stream: Duplex, address: string) => {
    stream.on('error', () => stream.destroy());
    if (!auth.allowsAddress(address))
      auth.audit.refusal({ address, route: 'ssh', reason: 'its address is not allowed' });
    if (!auth.allowsAddress(address) || auth.isThrottled(address)) return void stream.destroy();
    // The oldest stranger gives way, so that idle connections cannot keep everyone out.
    if (unknown.size >= MOST_UNKNOWN) [...unknown][0]?.destroy();
    for (const set of [open, unknown]) set.add(stream);
    const overdue = setTimeout(() => unknown.has(stream) && stream.destroy(), SIGN_IN_TIMEOUT).unref();
    stream.once('close', () => {
      clearTimeout(overdue);
      for (const set of [open, unknown]) set.delete(stream);
    });
    // ssh2 does not say which socket a connection is on, so each has a server to itself.
    const server = new ssh2.Server({ hostKeys: [hostKey.text], algorithms: ALGORITHMS }, (connection) =>
      welcome(connection, stream, address),
    );
    // ssh2 takes any duplex stream.
    server.injectSocket(stream as Socket);
    let heard = 0;
    stream.setMaxListeners(MOST_SESSIONS + 10).on('data', (chunk: Buffer) => {
      if (unknown.has(stream) && (heard += chunk.length) > MOST_BYTES_UNKNOWN) stream.destroy();
    });
  };

  const listener = createServer({ noDelay: true, keepAlive: true, keepAliveInitialDelay: 30_000 }, (socket) =>
    accept(socket, socket.remoteAddress ?? ''),
  );
  await once(listener.listen(port, host.replace(/^\[|\]$/g, '')), 'listening');
  listener.on('error', (error) => edge.log.error(`The SSH listener failed to take a connection: ${error.message}`));
  return {
    port: (listener.address() as AddressInfo).port,
    fingerprint: fingerprintOf(hostKey.key.getPublicSSH()),
    accept,
    close() {
      listener.close();
      for (const stream of open) stream.end();
    },
  };
}

/** ssh2 calls every RSA signature `ssh-rsa`, and names the hash only if it is SHA-2. */
function usesSha1(algorithm: string, hash: string | undefined): boolean {
  return algorithm === 'ssh-dss' || (algorithm === 'ssh-rsa' && hash !== 'sha256' && hash !== 'sha512');
}

import type { Duplex } from 'node:stream';
import type { Client, ClientChannel } from 'ssh2';
import { messageOf } from '../text/message-of.js';
import { asSocket } from './as-socket.js';
import { connectSsh, type ConnectOptions, type SshConnection } from './connect-ssh.js';
import type { SshTarget } from './ssh-target.js';

/** Asks for one channel, in ssh2's manner. */
export type ChannelOpener = (client: Client, done: (error: Error | undefined, channel: ClientChannel) => void) => void;

export interface PooledChannel {
  channel: ClientChannel;
  /** Settles with the reason if the whole connection ends. */
  lost: Promise<string>;
}

/** A running ProxyCommand. */
export interface Proxy {
  socket: Duplex;
  /** How it failed, if it has. */
  failure(): Promise<string | undefined>;
}

interface Shared {
  abort: AbortController;
  connecting: Promise<SshConnection>;
  users: number;
  /** How many users it had when the host refused one more. */
  capacity: number;
  linger?: NodeJS.Timeout;
}

/** A server that restarts, or an HTTP client between requests, will want the connection again. */
const LINGER = 10_000;

/** Shares one connection for each host, and makes a new one when that is lost or has no room. */
export class SshPool {
  readonly #shared = new Map<string, Set<Shared>>();

  constructor(private readonly runProxy: (command: string) => Promise<Proxy>) {}

  async open(target: SshTarget, opener: ChannelOpener, isSession: boolean): Promise<PooledChannel> {
    for (;;) {
      const shared = this.#lease(target, isSession);
      let connection: SshConnection | undefined;
      try {
        connection = await shared.connecting;
        const { client, closed } = connection;
        const channel = await new Promise<ClientChannel>((resolve, reject) =>
          opener(client, (error, opened) => (error ? reject(error) : resolve(opened))),
        );
        channel.once('close', () => this.#release(shared));
        return { channel, lost: closed };
      } catch (error) {
        const others = shared.users - 1;
        this.#release(shared);
        // sshd allows ten sessions on a connection unless it is told otherwise.
        if (!connection || !isSession || others === 0 || !('reason' in (error as Error))) throw error;
        shared.capacity = Math.min(shared.capacity, others);
      }
    }
  }

  /** A socket to an address as the host sees it. */
  async forward(target: SshTarget, host: string, port: number): Promise<Duplex> {
    const { channel } = await this.open(
      target,
      (client, done) => client.forwardOut('127.0.0.1', 0, host, port, done),
      false,
    );
    return asSocket(channel, channel, () => channel.close());
  }

  /** A connection that is the caller's own, through whatever the target is reached through. */
  async connect(target: SshTarget, options?: Omit<ConnectOptions, 'socket'>): Promise<SshConnection> {
    const { via } = target;
    const proxy = via && 'command' in via ? await this.runProxy(via.command) : undefined;
    const socket = via && 'host' in via ? await this.forward(via, target.host, target.port) : proxy?.socket;
    try {
      return await connectSsh(target, { ...options, socket });
    } catch (error) {
      const failure = await proxy?.failure();
      socket?.destroy();
      throw failure ? new Error(`${messageOf(error)}; its ProxyCommand ${failure}`, { cause: error }) : error;
    }
  }

  close(): void {
    for (const shared of [...this.#shared.values()].flatMap((each) => [...each])) this.#end(shared);
  }

  #lease(target: SshTarget, isSession: boolean): Shared {
    const key = JSON.stringify(target);
    const all = this.#shared.get(key) ?? new Set();
    this.#shared.set(key, all);
    let shared = [...all].find(({ users, capacity }) => capacity > (isSession ? users : 0));
    if (!shared) {
      const abort = new AbortController();
      const added = (shared = {
        abort,
        connecting: this.connect(target, { signal: abort.signal }),
        users: 0,
        capacity: Infinity,
      });
      const forget = () => all.delete(added);
      added.connecting.then(({ closed }) => closed.then(forget), forget);
      all.add(added);
    }
    clearTimeout(shared.linger);
    shared.users++;
    return shared;
  }

  #release(shared: Shared): void {
    if (--shared.users === 0) shared.linger = setTimeout(() => this.#end(shared), LINGER).unref();
  }

  #end(shared: Shared): void {
    shared.capacity = 0;
    shared.abort.abort();
    clearTimeout(shared.linger);
    shared.connecting.then(
      (connection) => connection.close(),
      () => undefined,
    );
  }
}

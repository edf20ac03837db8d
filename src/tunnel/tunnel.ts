import type { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { backoff, within } from '../lifetime/deadline.js';
import type { SshConnection } from '../ssh/connect-ssh.js';
import { messageOf } from '../text/message-of.js';
import type { Provider } from './provider.js';
import { tunnelSocket } from './tunnel-socket.js';

export interface TunnelEvents {
  connection(stream: Duplex, address: string): void;
  /** Connections are being refused. Said at most once a minute. */
  full(): void;
  up(urls: string[]): void;
  down(reason: string, retryIn: number): void;
}

const FIRST_WAIT = 500;
const LONGEST_WAIT = 30_000;
/** A tunnel that lasted this long was a good one, and the next try comes at once. */
const STEADY = 30_000;
const SET_UP_TIMEOUT = 60_000;
const FULL_NOTICE_EVERY = 60_000;

/** Keeps a remote forward up, for ever. Its connections never touch a local port, so nothing can take them for local. */
export class Tunnel {
  connection: SshConnection | undefined;
  readonly #stop = new AbortController();
  readonly #sockets = new Set<Duplex>();
  #saidFullAt = 0;

  constructor(
    private readonly provider: Provider,
    private readonly maxConnections: number,
    private readonly events: TunnelEvents,
  ) {
    void this.#run();
  }

  close(): void {
    this.#stop.abort();
    this.connection?.close();
  }

  async #run(): Promise<void> {
    const { signal } = this.#stop;
    for (let failures = 0; ; failures++) {
      const started = Date.now();
      const reason = await this.#hold().catch(messageOf);
      this.connection?.close();
      this.connection = undefined;
      // One that has stopped reading would not hear of the end.
      for (const socket of this.#sockets) socket.destroy();
      if (signal.aborted) return;
      if (Date.now() - started > STEADY + LONGEST_WAIT) failures = 0;
      const wait = backoff(failures, FIRST_WAIT, LONGEST_WAIT);
      this.events.down(reason, wait);
      await sleep(wait, undefined, { signal }).catch(() => undefined);
    }
  }

  /** Gives the reason for the tunnel's end. */
  async #hold(): Promise<string> {
    // A signal of its own for each try, so that the listeners of failed ones do not gather.
    const connection = (this.connection = await this.provider.connect(AbortSignal.any([this.#stop.signal])));
    const { client, closed } = connection;
    client.on('tcp connection', ({ srcIP }, accept, reject) => {
      // A channel takes no file descriptor, so the system sets no limit of its own.
      if (this.#sockets.size >= this.maxConnections) return this.#turnAway(reject);
      const socket = tunnelSocket(accept());
      this.#sockets.add(socket.once('close', () => this.#sockets.delete(socket)));
      this.events.connection(socket, srcIP);
    });
    const { address, port } = this.provider.bind;
    const setUp = async () => {
      const bound = await new Promise<number>((resolve, reject) =>
        client.forwardIn(address, port, (error, given) => (error ? reject(error) : resolve(given))),
      );
      return this.provider.announce(connection, bound);
    };
    const urls = await within(SET_UP_TIMEOUT, setUp());
    if (!urls) return 'it did not answer';
    this.events.up(urls);
    return closed;
  }

  #turnAway(reject: () => void): void {
    reject();
    if (Date.now() - this.#saidFullAt < FULL_NOTICE_EVERY) return;
    this.#saidFullAt = Date.now();
    this.events.full();
  }
}

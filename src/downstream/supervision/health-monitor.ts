import type { ServerConfig } from '../../config/read-server.js';
import { startTimer } from '../../lifetime/deadline.js';
import { RpcError } from '../../protocol/rpc-error.js';
import type { Connection } from '../connection/connection.js';

/** Probes one connection until it is stopped, and says after each probe what its health now is. */
export class HealthMonitor {
  #streak = 0;
  #timer: NodeJS.Timeout | undefined;
  #probing = false;
  #stopped = false;

  constructor(
    private readonly connection: Connection,
    private readonly settings: () => ServerConfig['health'],
    public healthy: boolean,
    private readonly onProbe: (answered: boolean) => void,
  ) {
    this.#schedule();
  }

  /** Probes now, because there is reason for doubt. */
  check(): void {
    if (!this.#probing && !this.#stopped) void this.#probe();
  }

  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#timer);
  }

  #schedule(): void {
    this.#timer = startTimer(this.settings().interval, () => this.check())?.unref();
  }

  async #probe(): Promise<void> {
    const { timeout, failures, successes } = this.settings();
    const started = performance.now();
    clearTimeout(this.#timer);
    this.#probing = true;
    // An error is an answer too, and so is anything else that the server said meanwhile.
    const answered = await this.connection.ping(timeout).then(
      () => true,
      (error: unknown) => error instanceof RpcError || this.connection.peer.heardAt > started,
    );
    this.#probing = false;
    if (this.#stopped) return;
    this.#streak = answered === this.healthy ? 0 : this.#streak + 1;
    if (this.#streak >= (this.healthy ? failures : successes)) {
      this.healthy = answered;
      this.#streak = 0;
    }
    this.#schedule();
    this.onProbe(answered);
  }
}

import type { ServerConfig } from '../../config/read-server.js';
import { formatDuration } from '../../config/units.js';
import type { RoutedCall } from '../../gateway/call.js';
import { startTimer } from '../../lifetime/deadline.js';
import type { Logger } from '../../log/logger.js';
import { isBug, logUnexpected } from '../../log/unexpected.js';
import type { RawObject } from '../../protocol/raw-object.js';
import { messageOf } from '../../text/message-of.js';
import { peersOf, type Connection } from '../connection/connection.js';
import { needsLogin, ServerFailure } from '../server-failure.js';
import { HealthMonitor } from './health-monitor.js';
import { newHold, type Hold } from './hold.js';
import { RestartPolicy } from './restart-policy.js';

export type StateName = State['name'] | 'unhealthy';

type State =
  /** Not running, and the next call starts it. */
  | { name: 'idle' }
  | { name: 'starting'; started: Promise<Connection>; abort: AbortController }
  | { name: 'ready'; connection: Connection; monitor: HealthMonitor; since: number }
  /** Waiting out a backoff. `failed` is a crash loop, in which calls fail at once. */
  | { name: 'restarting' | 'failed'; failure: ServerFailure; timer: NodeJS.Timeout }
  /** For good: by `restart: never`, or because its owner is done with it. */
  | { name: 'stopped'; failure: ServerFailure };

export interface SupervisorParts {
  config: () => ServerConfig;
  readonly log: Logger;
  /** `onClosing` gets the end of anything that was started on the way and is not the connection. */
  connect(signal: AbortSignal, onClosing: (closing: Promise<void>) => void): Promise<Connection>;
  onReady(connection: Connection): void;
  onChange(state: StateName, detail?: string): void;
}

const STEADY_RUN = 10_000;

/** Keeps one process or connection of a server running. */
export class Supervisor {
  /** Calls in flight, and those waiting for the start. */
  busy = 0;
  /** What last went wrong, until the server has done some work again. */
  lastFailure: ServerFailure | undefined;

  #state: State = { name: 'idle' };
  readonly #restarts = new RestartPolicy();
  #healthy = true;
  /** Calls that have been sent and have not ended. */
  #sent = 0;
  /** While the server is unhealthy and silent, new calls wait here, so that those in flight can run out. */
  #hold: Hold | undefined;
  readonly #closing = new Set<Promise<unknown>>();

  constructor(private readonly parts: SupervisorParts) {}

  get state(): StateName {
    return this.#state.name === 'ready' && !this.#healthy ? 'unhealthy' : this.#state.name;
  }

  get connection(): Connection | undefined {
    return this.#state.name === 'ready' ? this.#state.connection : undefined;
  }

  /** Starts the server if it is not running. However many ask at once, there is one start. */
  async ready(): Promise<Connection> {
    const state = this.#state;
    if (state.name === 'ready') return state.connection;
    if (state.name === 'starting') return state.started;
    if (state.name === 'stopped') throw new ServerFailure('unreachable', state.failure.message);
    // A try that ran nothing here, such as a refused connection, is cheap enough to make for every call.
    if (state.name === 'failed' && state.failure.mayHaveRun && state.failure.kind !== 'refused') {
      throw new ServerFailure(
        'unreachable',
        `keeps failing, and will be tried again later. It last ${state.failure.message}`,
      );
    }
    return this.#start();
  }

  async run(call: RoutedCall): Promise<RawObject> {
    this.busy++;
    try {
      for (let tries = 1; ; tries++) {
        while (this.#hold) await call.context.cancellation.race(this.#hold.lifted);
        const connection = this.connection ?? (await call.context.cancellation.race(this.ready().catch(notDelivered)));
        this.#sent++;
        try {
          const result = await connection.call(call);
          this.#restarts.forgive();
          if (this.lastFailure) this.#clearFailure();
          return result;
        } catch (error) {
          if (!(error instanceof ServerFailure)) throw error;
          if (needsLogin(error)) this.#noteRefusal(error);
          if (connection.peer.failure) this.#onEnd(connection, connection.peer.failure, true);
          else if (this.#state.name === 'ready') this.#state.monitor.check();
          const safe = !error.mayHaveRun || (error.kind === 'lost' && call.tool?.repeatable === true);
          if (!safe || tries > 1 || this.#state.name === 'stopped') throw error;
        } finally {
          this.#sent--;
          this.#reviewHold();
        }
      }
    } finally {
      this.busy--;
    }
  }

  /** Somebody has signed in: a server that is down is tried at once, and one that is up may have more to list. */
  retry(): void {
    const state = this.#state;
    this.#restarts.forgive();
    if (needsLogin(this.lastFailure)) this.#clearFailure();
    if (state.name === 'ready') this.parts.onReady(state.connection);
    else if ('timer' in state) void this.#start();
  }

  /** Stops the server until it is next wanted. */
  rest(why: string): void {
    if (this.#state.name !== 'idle' && this.#state.name !== 'stopped') this.#enter({ name: 'idle' }, why);
  }

  /** Stops the server for good, and settles when nothing of it is left. */
  async stop(): Promise<void> {
    const wasUsed = this.#state.name !== 'idle' && this.#state.name !== 'stopped';
    this.#enter({ name: 'stopped', failure: new ServerFailure('lost', 'was stopped') }, undefined, wasUsed);
    while (this.#closing.size > 0) await Promise.all(this.#closing);
  }

  #start(): Promise<Connection> {
    const abort = new AbortController();
    const { startupTimeout } = this.parts.config();
    const timer = startTimer(startupTimeout, () => {
      abort.abort(
        new ServerFailure('broken', `did not answer within its startupTimeout of ${formatDuration(startupTimeout)}`),
      );
    });
    const isCurrent = () => this.#state.name === 'starting' && this.#state.abort === abort;
    const started = this.parts
      .connect(abort.signal, (closing) => this.#track(closing))
      .finally(() => clearTimeout(timer))
      .then(
        (connection) => {
          if (isCurrent()) return this.#onConnected(connection);
          for (const peer of peersOf(connection)) this.#track(peer.close());
          throw abort.signal.reason;
        },
        (error: unknown) => {
          if (isBug(error)) logUnexpected(this.parts.log, 'Its start failed', error);
          const failure =
            error instanceof ServerFailure
              ? error
              : new ServerFailure('unreachable', `could not be started: ${messageOf(error)}`);
          if (isCurrent()) this.#onFailure(failure);
          throw failure;
        },
      );
    this.#track(started);
    this.#enter({ name: 'starting', started, abort });
    return started;
  }

  #onConnected(connection: Connection): Connection {
    const monitor: HealthMonitor = new HealthMonitor(
      connection,
      () => this.parts.config().health,
      this.#healthy,
      (answered) => {
        const changed = this.#healthy !== monitor.healthy;
        this.#healthy = monitor.healthy;
        if (changed) this.parts.onChange(this.state, this.#healthy ? undefined : 'does not answer probes');
        if (this.#healthy || answered) return this.#liftHold();
        this.#hold ??= newHold();
        this.#reviewHold();
      },
    );
    if (this.lastFailure?.kind !== 'lost') this.lastFailure = undefined;
    this.#enter({ name: 'ready', connection, monitor, since: Date.now() });
    void connection.peer.closed.then((failure) => this.#onEnd(connection, failure, this.busy > 0));
    this.parts.onReady(connection);
    return connection;
  }

  #noteRefusal(failure: ServerFailure): void {
    const known = this.lastFailure?.message === failure.message;
    this.lastFailure = failure;
    if (!known) this.parts.onChange(this.state, failure.message);
  }

  #clearFailure(): void {
    const wasRefused = needsLogin(this.lastFailure);
    this.lastFailure = undefined;
    if (wasRefused) this.parts.onChange(this.state);
  }

  /** A server that is deep in a call may answer nothing else, so it is replaced only once no call is in flight. */
  #reviewHold(): void {
    const connection = this.#hold && this.connection;
    if (!this.#hold || !connection) return;
    if (connection.peer.heardAt > this.#hold.since) this.#liftHold();
    else if (this.#sent === 0) this.#onEnd(connection, new ServerFailure('lost', 'stopped answering'), false);
  }

  #liftHold(): void {
    this.#hold?.lift();
    this.#hold = undefined;
  }

  #onEnd(connection: Connection, failure: ServerFailure, inCall: boolean): void {
    if (this.#state.name !== 'ready' || this.#state.connection !== connection) return;
    // A call that kills its server is the caller's doing, and comes no faster than the caller sends it.
    if (inCall || Date.now() - this.#state.since > STEADY_RUN) this.#restarts.forgive();
    if (failure.details.exitCode === 0 && this.parts.config().restart === 'on-failure')
      this.#enter({ name: 'idle' }, failure.message);
    else this.#onFailure(failure);
  }

  #onFailure(failure: ServerFailure): void {
    this.lastFailure = failure;
    const verdict = this.#restarts.judge(failure, this.parts.config().restart);
    if (verdict.name === 'stopped') return this.#enter({ name: 'stopped', failure }, failure.message);
    const timer = setTimeout(() => void this.#start(), verdict.delay).unref();
    this.#enter({ name: verdict.name, failure, timer }, failure.message);
  }

  /** Ends whatever the state that is left owned. */
  #enter(next: State, detail?: string, announce = true): void {
    const left = this.#state;
    this.#state = next;
    if ('timer' in left) clearTimeout(left.timer);
    if (left.name === 'starting' && next.name !== 'ready')
      left.abort.abort(new ServerFailure('unreachable', 'was stopped'));
    if (left.name === 'ready') {
      left.monitor.stop();
      this.#liftHold();
      for (const peer of peersOf(left.connection))
        if (!peer.isDraining || next.name === 'stopped') this.#track(peer.close());
    }
    if (announce) this.parts.onChange(this.state, detail);
  }

  #track(work: Promise<unknown>): void {
    const tracked = work.catch(() => undefined).finally(() => this.#closing.delete(tracked));
    this.#closing.add(tracked);
  }
}

/** However a start failed, the call that waited for it has not run. */
function notDelivered(error: unknown): never {
  throw new ServerFailure('unreachable', messageOf(error));
}

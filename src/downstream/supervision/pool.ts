import QuickLRU from 'quick-lru';
import type { ServerConfig } from '../../config/read-server.js';
import { formatDuration } from '../../config/units.js';
import type { RoutedCall } from '../../gateway/call.js';
import type { Topic } from '../../gateway/source.js';
import { startTimer } from '../../lifetime/deadline.js';
import { Listeners, type Undo } from '../../lifetime/listeners.js';
import type { RawObject } from '../../protocol/raw-object.js';
import type { Connection } from '../connection/connection.js';
import { CallQueue } from './call-queue.js';
import { RestoredSubscriptions, type UpdateListener } from './restored-subscriptions.js';
import type { StateName, Supervisor } from './supervisor.js';

interface Replica {
  supervisor: Supervisor;
  /** By `performance.now()`. It lies ahead while the replica may hold a task. */
  usedAt: number;
}

/** A replica above the minimum is stopped after this long unused. */
const SCALE_DOWN_AFTER = 30_000;
const TASK_LIFETIME = 3_600_000;
/** What a state adds to a replica's load, so that a call goes to one that is down only if all are. */
const HANDICAP: Record<StateName, number> = {
  ready: 0,
  starting: 0.5,
  idle: 0.6,
  restarting: 1e6,
  unhealthy: 2e6,
  failed: 3e6,
  stopped: 4e6,
};

/** The replicas that one set of clients shares, and the queue in front of them. */
export class Pool {
  readonly #replicas: Replica[] = [];
  readonly #queue: CallQueue;
  /** The replica that knows each task, or began each exchange of questions. */
  #homes: QuickLRU<string, Replica> | undefined;
  readonly #onDrained = new Listeners();
  #sweep: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(
    private readonly config: () => ServerConfig,
    private readonly supervise: (pool: Pool) => Supervisor,
    readonly subscriptions = new RestoredSubscriptions(),
  ) {
    this.#queue = new CallQueue(config().name);
  }

  get supervisors(): Supervisor[] {
    return this.#replicas.map(({ supervisor }) => supervisor);
  }

  get connections(): Connection[] {
    return this.supervisors.flatMap(({ connection }) => connection ?? []);
  }

  /** Starts the minimum number of replicas, and gives the connection of the one that a call would get. */
  ready(): Promise<Connection> {
    const replica = this.#choose();
    return replica.supervisor.ready().finally(() => this.#touch(replica));
  }

  async run(call: RoutedCall): Promise<RawObject> {
    const { queue, replicas, timeout } = this.config();
    const wait = this.#queue.enter(
      { places: queue.concurrency * replicas.max, size: queue.size, timeout },
      call.context.cancellation,
    );
    if (wait) await wait;
    const replica = this.#homes?.get(call.resume?.state ?? call.params.string('taskId') ?? '') ?? this.#choose();
    try {
      const result = await replica.supervisor.run(call);
      if (result.has('task') || result.has('taskId') || result.has('requestState')) this.#noteHome(replica, result);
      return result;
    } finally {
      this.#touch(replica);
      this.#queue.leave();
      if (this.#queue.length === 0 && this.#onDrained.size > 0) this.#onDrained.emit();
    }
  }

  async subscribe(topic: Topic, listener: UpdateListener): Promise<Undo> {
    const home = topic.kind === 'task' ? this.#homes?.get(topic.id)?.supervisor.connection : undefined;
    if (!home) await this.ready();
    return this.subscriptions.subscribe(topic, listener, home);
  }

  /** Settles when no call is in flight or waiting. */
  async drained(): Promise<void> {
    if (this.#queue.length > 0) await new Promise<void>((resolve) => this.#onDrained.add(resolve));
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#sweep);
    // With no replica yet, a late call would start one.
    if (this.#replicas.length === 0) this.#add();
    await Promise.all(this.supervisors.map((supervisor) => supervisor.stop()));
  }

  /** Takes up new settings for stopping idle replicas. */
  review(): void {
    clearTimeout(this.#sweep);
    this.#stopIdle();
  }

  /** The least busy replica. One more is started when all have work and `max` allows. */
  #choose(): Replica {
    const { min, max } = this.config().replicas;
    if (this.#closed || (max === 1 && this.#replicas.length > 0)) return this.#replicas[0] as Replica;
    while (this.#replicas.length < min) this.#add();
    for (const replica of this.#replicas.slice(0, min)) {
      if (replica.supervisor.state === 'idle')
        replica.supervisor.ready().then(
          () => this.#touch(replica),
          () => undefined,
        );
    }
    const load = ({ supervisor }: Replica) => supervisor.busy + HANDICAP[supervisor.state];
    // After a reload there may be more than `max`. Those get no calls, and so are stopped as unused.
    const best = this.#replicas.slice(0, max).reduce((a, b) => (load(b) < load(a) ? b : a));
    return best.supervisor.busy > 0 && this.#replicas.length < max ? this.#add() : best;
  }

  #add(): Replica {
    const replica = { supervisor: this.supervise(this), usedAt: performance.now() };
    this.#replicas.push(replica);
    return replica;
  }

  #noteHome(replica: Replica, result: RawObject): void {
    const task = (result.object('task') ?? result).string('taskId');
    const key = task ?? result.string('requestState');
    if (key !== undefined) (this.#homes ??= new QuickLRU({ maxSize: 1000 })).set(key, replica);
    if (task !== undefined) replica.usedAt = performance.now() + TASK_LIFETIME;
  }

  #touch(replica: Replica): void {
    const { idleTimeout, replicas } = this.config();
    if (idleTimeout === Infinity && replicas.max === 1) return;
    replica.usedAt = Math.max(replica.usedAt, performance.now());
    if (!this.#sweep) this.#stopIdle();
  }

  #stopIdle(): void {
    const { idleTimeout, replicas } = this.config();
    let next = Infinity;
    for (const [index, { supervisor, usedAt }] of this.#replicas.entries()) {
      if (this.#closed || supervisor.state === 'idle' || supervisor.state === 'stopped') continue;
      const allowed = index < replicas.min ? idleTimeout : Math.min(idleTimeout, SCALE_DOWN_AFTER);
      const wanted =
        supervisor.busy > 0 || supervisor.state === 'starting' || (index === 0 && this.subscriptions.hasSubscriptions);
      const left = wanted ? allowed : usedAt + allowed - performance.now();
      if (left <= 0) supervisor.rest(`was unused for ${formatDuration(allowed)}`);
      else next = Math.min(next, left);
    }
    this.#sweep = startTimer(Math.min(next, replicas.max > 1 && next < Infinity ? SCALE_DOWN_AFTER : next), () =>
      this.#stopIdle(),
    )?.unref();
  }
}

import { once } from 'node:events';
import { Redis } from 'ioredis';
import { within } from '../../lifetime/deadline.js';
import { Listeners, type Undo } from '../../lifetime/listeners.js';
import type { Demand, Over } from '../../lifetime/rate-limiter.js';
import { messageOf } from '../../text/message-of.js';
import type { Sealer } from '../sealer.js';
import type { Bus, Fields } from './bus.js';
import { LocalBus } from './local-bus.js';
import { RedisRates, TAKE, type RunTake } from './redis-rates.js';

/** A Redis that is silent for this long is taken to be unavailable. */
const TIMEOUT = 2000;
const LONGEST_TTL = 366 * 86_400_000;

type Commands = Redis & { take: RunTake };

/** Messages and values are sealed with the master key: they carry users' text, and say who is calling. */
export class RedisBus implements Bus {
  readonly isShared = true;
  readonly onReturn = new Listeners();
  readonly #local = new LocalBus();
  readonly #commands: Commands;
  readonly #listening: Redis;
  readonly #rates: RedisRates;
  /** Clusters with other master keys can share one Redis. The braces keep all keys in one slot. */
  readonly #prefix: string;

  private constructor(
    url: string,
    private readonly sealer: Sealer,
    onChange: (fault?: string) => void,
  ) {
    const options = {
      enableOfflineQueue: false,
      maxRetriesPerRequest: 0,
      autoResendUnfulfilledCommands: false,
      connectTimeout: TIMEOUT,
      socketTimeout: TIMEOUT,
      keepAlive: 10_000,
      retryStrategy: () => 250,
    };
    this.#prefix = `{trunkline:${sealer.digest().slice(0, 8)}}:`;
    this.#commands = new Redis(url, {
      ...options,
      enableAutoPipelining: true,
      scripts: { take: { lua: TAKE } },
      reconnectOnError: ({ message }) => message.startsWith('READONLY'),
    }) as Commands;
    this.#listening = new Redis(url, { ...options, autoResubscribe: false });
    this.#rates = new RedisRates((...parts) => this.#commands.take(...parts), this.#prefix);

    let isUnavailable = false;
    this.#commands.on('error', (error) => {
      if (!isUnavailable) onChange(`Redis cannot be reached: ${messageOf(error)}.`);
      isUnavailable = true;
    });
    this.#commands.on('ready', () => {
      if (isUnavailable) onChange();
      isUnavailable = false;
      this.onReturn.emit();
    });
    this.#listening
      .on('error', () => undefined)
      .on('ready', () => this.#local.topics.map((topic) => this.#listen(topic)));
    this.#listening.on('message', (channel: string, sealed: string) => {
      const topic = channel.slice(this.#prefix.length);
      const message = sealer.open(sealed, topic);
      if (message !== undefined) void this.#local.publish(topic, message);
    });
  }

  /** It does not wait long for a Redis that is unavailable. `onChange` hears why it is, and with nothing that it is back. */
  static async open(url: string, sealer: Sealer, onChange: (fault?: string) => void): Promise<RedisBus> {
    const bus = new RedisBus(url, sealer, onChange);
    await within(TIMEOUT, Promise.allSettled([once(bus.#commands, 'ready'), once(bus.#listening, 'ready')]));
    return bus;
  }

  publish(topic: string, message: unknown): Promise<boolean> {
    if (this.#commands.status !== 'ready') return this.#local.publish(topic, message);
    // A Redis that has taken it and not answered may deliver it yet.
    return this.#commands
      .publish(this.#prefix + topic, this.sealer.seal(message, topic))
      .then(Boolean, () => this.#local.publish(topic, message).then(() => true));
  }

  async subscribe(topic: string, listener: (message: unknown) => void): Promise<Undo> {
    const undo = await this.#local.subscribe(topic, listener);
    await this.#listen(topic);
    return () => {
      undo();
      if (!this.#local.topics.includes(topic)) this.#listening.unsubscribe(this.#prefix + topic).catch(() => undefined);
    };
  }

  take<D extends Demand>(demands: readonly D[]): Over<D> | undefined | Promise<Over<D> | undefined> {
    if (demands.length === 0 || this.#commands.status !== 'ready') return this.#local.take(demands);
    return this.#rates.take(demands).then(
      (over) => {
        // An outage then begins with this node's share counted, and not with full buckets.
        if (!over) for (const demand of demands) this.#local.add(demand);
        return over ? { demand: demands[over.index] as D, wait: over.wait } : undefined;
      },
      () => this.#local.take(demands),
    );
  }

  add(demand: Demand): void {
    this.#local.add(demand);
    this.#rates.add(demand).catch(() => undefined);
  }

  async put(key: string, field: string, value: unknown, ttl: number): Promise<Fields> {
    const name = this.#keyOf(key);
    const digest = this.sealer.digest(field);
    const steps = this.#reachable().multi();
    if (value === undefined) steps.hdel(name, digest);
    else steps.hset(name, digest, this.sealer.seal([field, value], key));
    const outcomes =
      (await steps
        .pexpire(name, Math.ceil(Math.min(ttl, LONGEST_TTL)))
        .hvals(name)
        .exec()) ?? [];
    const [error] = outcomes.find(([each]) => each) ?? [];
    if (error) throw error;
    return this.#open(key, outcomes[2]?.[1] as string[]);
  }

  async fields(key: string): Promise<Fields> {
    return this.#open(key, await this.#reachable().hvals(this.#keyOf(key)));
  }

  async close(): Promise<void> {
    await this.#commands.quit().catch(() => undefined);
    for (const client of [this.#commands, this.#listening]) client.disconnect();
  }

  #reachable(): Commands {
    if (this.#commands.status !== 'ready') throw new Error('Redis cannot be reached');
    return this.#commands;
  }

  #listen(topic: string): Promise<unknown> {
    return this.#listening.subscribe(this.#prefix + topic).catch(() => undefined);
  }

  /** A key may be a secret, as a session's id is. */
  #keyOf(key: string): string {
    return this.#prefix + this.sealer.digest(key);
  }

  #open(key: string, values: string[]): Fields {
    return Object.fromEntries(
      values
        .map((sealed) => this.sealer.open(sealed, key) as [string, unknown] | undefined)
        .filter((pair) => pair !== undefined),
    );
  }
}

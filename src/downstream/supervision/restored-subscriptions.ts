import type { Topic } from '../../gateway/source.js';
import { Listeners, type Undo } from '../../lifetime/listeners.js';
import { mostVerbose, type LogLevel } from '../../protocol/log-level.js';
import type { RawObject } from '../../protocol/raw-object.js';
import type { Era } from '../../protocol/revisions.js';
import type { Connection } from '../connection/connection.js';

/** With an `era`, the update is for the clients of that era alone. */
export type UpdateListener = (params: RawObject, era: Era | undefined) => void;

type Update = Parameters<UpdateListener>;

interface Subscription {
  topic: Topic;
  listeners: Listeners<Update>;
  placed: Map<Connection, Promise<Undo>>;
}

/** What clients have asked of a server that outlasts a call, and is asked again of each new process. */
export class RestoredSubscriptions {
  readonly #connections = new Set<Connection>();
  readonly #subscriptions = new Map<string, Subscription>();
  readonly #levels = new Map<string, LogLevel>();

  get hasSubscriptions(): boolean {
    return this.#subscriptions.size > 0;
  }

  async restore(connection: Connection): Promise<void> {
    this.#connections.add(connection);
    void connection.peer.closed.then(() => {
      this.#connections.delete(connection);
      for (const { placed } of this.#subscriptions.values()) placed.delete(connection);
    });
    const level = mostVerbose(this.#levels.values());
    await Promise.allSettled([
      level && connection.setLogLevel?.(level),
      ...[...this.#subscriptions.values()].map((subscription) => place(subscription, connection)),
    ]);
  }

  /** However many clients subscribe to a topic, the server hears of the first and of the last to leave. */
  async subscribe(topic: Topic, listener: UpdateListener, only?: Connection): Promise<Undo> {
    const key = `${topic.kind} ${topic.id}`;
    const subscription = this.#subscriptions.get(key) ?? {
      topic,
      listeners: new Listeners<Update>(),
      placed: new Map<Connection, Promise<Undo>>(),
    };
    this.#subscriptions.set(key, subscription);
    const remove = subscription.listeners.add((update) => listener(...update));
    const undo = () => {
      remove();
      if (subscription.listeners.size > 0 || this.#subscriptions.get(key) !== subscription) return;
      this.#subscriptions.delete(key);
      for (const placed of subscription.placed.values())
        placed.then(
          (end) => end(),
          () => undefined,
        );
    };
    try {
      await Promise.all((only ? [only] : [...this.#connections]).map((connection) => place(subscription, connection)));
      return undo;
    } catch (error) {
      undo();
      throw error;
    }
  }

  deliver(updated: Topic, params: RawObject, era?: Era): void {
    for (const { topic, listeners } of this.#subscriptions.values()) {
      if (covers(topic, updated)) listeners.emit([params, era]);
    }
  }

  async setLevel(session: string, level: LogLevel): Promise<void> {
    this.#levels.set(session, level);
    const wanted = mostVerbose(this.#levels.values()) ?? level;
    await Promise.all([...this.#connections].flatMap((connection) => connection.setLogLevel?.(wanted) ?? []));
  }

  hasLevel(session: string): boolean {
    return this.#levels.has(session);
  }

  dropLevel(session: string): void {
    this.#levels.delete(session);
  }
}

/** Whether a subscription to `watched` hears of an update to this topic. */
export function covers(watched: Topic, { kind, id }: Topic): boolean {
  return watched.kind === kind && (watched.id === id || (kind === 'resource' && isPartOf(id, watched.id)));
}

function place({ topic, placed }: Subscription, connection: Connection): Promise<Undo> {
  const placing = placed.get(connection) ?? connection.watch(topic);
  placed.set(connection, placing);
  return placing;
}

function isPartOf(uri: string, whole: string): boolean {
  return uri.startsWith(whole) && (whole.endsWith('/') || '/#?'.includes(uri.charAt(whole.length)));
}

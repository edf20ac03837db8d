import QuickLRU from 'quick-lru';
import { Listeners, type Undo } from '../../lifetime/listeners.js';
import { RateLimiter } from '../../lifetime/rate-limiter.js';
import type { Bus, Fields } from './bus.js';

/** The bus of a gateway that is no part of a cluster. */
export class LocalBus extends RateLimiter implements Bus {
  readonly isShared = false;
  readonly onReturn = new Listeners();
  readonly #topics = new Map<string, Listeners<unknown>>();
  readonly #values = new QuickLRU<string, Map<string, unknown>>({ maxSize: 10_000 });

  get topics(): string[] {
    return [...this.#topics.keys()];
  }

  publish(topic: string, message: unknown): Promise<boolean> {
    const listeners = this.#topics.get(topic);
    listeners?.emit(message);
    return Promise.resolve(Boolean(listeners?.size));
  }

  subscribe(topic: string, listener: (message: unknown) => void): Promise<Undo> {
    const listeners = this.#topics.get(topic) ?? new Listeners();
    this.#topics.set(topic, listeners);
    const undo = listeners.add(listener);
    return Promise.resolve(() => {
      undo();
      if (listeners.size === 0 && this.#topics.get(topic) === listeners) this.#topics.delete(topic);
    });
  }

  put(key: string, field: string, value: unknown, ttl: number): Promise<Fields> {
    const fields = this.#values.get(key) ?? new Map<string, unknown>();
    if (value === undefined) fields.delete(field);
    else fields.set(field, value);
    this.#values.set(key, fields, { maxAge: ttl });
    return Promise.resolve(Object.fromEntries(fields));
  }

  fields(key: string): Promise<Fields> {
    return Promise.resolve(Object.fromEntries(this.#values.get(key) ?? []));
  }

  close(): Promise<void> {
    return Promise.resolve();
  }
}

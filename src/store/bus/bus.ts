import type { Listeners, Undo } from '../../lifetime/listeners.js';
import type { Demand, Over } from '../../lifetime/rate-limiter.js';

export type Fields = Record<string, unknown>;

/** Events, rates and short-lived values: in this process, or shared by a cluster's nodes. Nothing here is durable. */
export interface Bus {
  readonly isShared: boolean;
  /** Fires when a shared bus is reached again, which may have lost its values meanwhile. */
  readonly onReturn: Listeners;
  /** False only if it is certain that nobody heard. While a shared bus is unavailable, only this process can. */
  publish(topic: string, message: unknown): Promise<boolean>;
  /** Settles once it is listening. It lasts through an outage, and misses what was published meanwhile. */
  subscribe(topic: string, listener: (message: unknown) => void): Promise<Undo>;
  /** As `RateLimiter` does. While a shared bus is unavailable, this process counts by itself. */
  take<D extends Demand>(demands: readonly D[]): Over<D> | undefined | Promise<Over<D> | undefined>;
  add(demand: Demand): void;
  /** Sets a field, or with `undefined` removes it, and in the same step gives all the key's fields. Rejects while the bus is unavailable. */
  put(key: string, field: string, value: unknown, ttl: number): Promise<Fields>;
  /** Rejects while the bus is unavailable. */
  fields(key: string): Promise<Fields>;
  close(): Promise<void>;
}

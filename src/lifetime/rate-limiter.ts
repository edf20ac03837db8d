import QuickLRU from 'quick-lru';

export interface Demand {
  key: string;
  perMinute: number;
  amount: number;
}

/** The demand that cannot be met, and the milliseconds until it can. */
export interface Over<D> {
  demand: D;
  wait: number;
}

/** Token buckets that each hold a minute's worth. */
export class RateLimiter {
  readonly #buckets = new QuickLRU<string, { used: number; at: number }>({ maxSize: 50_000 });

  /** Takes all the demands, or none. */
  take<D extends Demand>(demands: readonly D[]): Over<D> | undefined {
    const over = this.look(demands);
    if (!over) for (const demand of demands) this.add(demand);
    return over;
  }

  /** What `take` would give. It takes nothing. */
  look<D extends Demand>(demands: readonly D[]): Over<D> | undefined {
    for (const demand of demands) {
      const over = this.#bucket(demand).used + demand.amount - demand.perMinute;
      if (over > 0) return { demand, wait: Math.ceil((over / demand.perMinute) * 60_000) };
    }
    return undefined;
  }

  /** Corrects an amount that was taken as a guess. A negative one gives back. */
  add(demand: Demand): void {
    const bucket = this.#bucket(demand);
    bucket.used = Math.max(0, bucket.used + demand.amount);
  }

  #bucket({ key, perMinute }: Demand): { used: number; at: number } {
    const now = performance.now();
    let bucket = this.#buckets.get(key);
    if (!bucket) this.#buckets.set(key, (bucket = { used: 0, at: now }));
    bucket.used = Math.max(0, bucket.used - ((now - bucket.at) / 60_000) * perMinute);
    bucket.at = now;
    return bucket;
  }
}

import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Demand } from '../../lifetime/rate-limiter.js';

/**
 * The token buckets of `RateLimiter`, by Redis's clock. The arguments are how many times to take, or 0 to add with no
 * check, and then each key's rate and amount. It gives how many fit, and for the rest which key is full and the wait.
 */
export const TAKE = `
local time = redis.call('TIME')
local now = time[1] * 1000 + time[2] / 1000
local times, used, rates, amounts = tonumber(ARGV[1]), {}, {}, {}
for index, key in ipairs(KEYS) do
  rates[index], amounts[index] = tonumber(ARGV[index * 2]), tonumber(ARGV[index * 2 + 1])
  local bucket = redis.call('HMGET', key, 'used', 'at')
  local drained = math.max(0, now - (tonumber(bucket[2]) or now)) / 60000 * rates[index]
  used[index] = math.max(0, (tonumber(bucket[1]) or 0) - drained)
end
local function refusal()
  for index, rate in ipairs(rates) do
    local excess = used[index] + amounts[index] - rate
    if times > 0 and excess > 0 then return index, math.ceil(excess / rate * 60000) end
  end
end
local taken, full, wait = 0
while taken < math.max(times, 1) do
  full, wait = refusal()
  if full then break end
  for index, amount in ipairs(amounts) do used[index] = math.max(0, used[index] + amount) end
  taken = taken + 1
end
for index, key in ipairs(taken > 0 and KEYS or {}) do
  redis.call('HSET', key, 'used', used[index], 'at', now)
  redis.call('PEXPIRE', key, math.ceil(used[index] / rates[index] * 60000) + 1000)
end
return { taken, full or 0, wait or 0 }`;

type Outcome = [taken: number, full: number, wait: number];
export type RunTake = (...parts: (string | number)[]) => Promise<Outcome>;

/** Rates that nodes share. Calls with the same demands share a command, if they come in one turn or while the last is out. */
export class RedisRates {
  readonly #batches = new Map<string, { count: number; outcome: Promise<Outcome> }>();
  readonly #out = new Map<string, Promise<unknown>>();

  constructor(
    private readonly run: RunTake,
    private readonly prefix: string,
  ) {}

  /** Takes all the demands, or gives the place of one that does not fit. */
  async take(demands: readonly Demand[]): Promise<{ index: number; wait: number } | undefined> {
    const name = JSON.stringify(demands);
    let batch = this.#batches.get(name);
    if (!batch) {
      const outcome = (this.#out.get(name) ?? nextTurn()).then(() => {
        const times = this.#batches.get(name)?.count ?? 1;
        this.#batches.delete(name);
        const sent = this.#send(demands, times);
        const done = () => this.#out.delete(name);
        this.#out.set(name, sent.then(done, done));
        return sent;
      });
      this.#batches.set(name, (batch = { count: 0, outcome }));
    }
    const place = batch.count++;
    const [taken, full, wait] = await batch.outcome;
    return place < taken ? undefined : { index: full - 1, wait };
  }

  add(demand: Demand): Promise<unknown> {
    return this.#send([demand], 0);
  }

  #send(demands: readonly Demand[], times: number): Promise<Outcome> {
    const keys = demands.map(({ key }) => `${this.prefix}rate ${key}`);
    return this.run(keys.length, ...keys, times, ...demands.flatMap(({ perMinute, amount }) => [perMinute, amount]));
  }
}

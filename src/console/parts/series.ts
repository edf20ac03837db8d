import type { Series } from '../api/replies.js';

export const sum = (values: readonly number[]) => values.reduce((all, value) => all + value, 0);

/** Each bucket's mean counts for as many calls as it had. */
export function meanLatency({ calls, latency_ms }: Series): number | undefined {
  return sum(calls) > 0 ? sum(calls.map((each, index) => each * (latency_ms[index] ?? 0))) / sum(calls) : undefined;
}

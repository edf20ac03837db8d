// The pieces that the shapes of REST replies are made of, and the shapes that several features share.
import * as z from 'zod/mini';

export const text = z.string();
export const count = z.number();
export const flag = z.boolean();
export const maybe = z.optional;
export const list = z.array;
export const nullable = z.nullable;
export const anyObject = z.looseObject({});

export const done = z.object({ ok: z.literal(true) });
export const DONE = { ok: true } as const;

export const newKey = z.object({ name: text, key: text });

export const backend = z.object({
  name: text,
  provider: text,
  model: text,
  tier: text,
  state: text,
  latency_ms: maybe(count),
  error: maybe(text),
});

export type BackendStatus = z.output<typeof backend>;

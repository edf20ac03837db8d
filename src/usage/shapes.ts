// What this feature's REST endpoints answer. The console takes its types from here.
import * as z from 'zod/mini';
import { backend, count, flag, list, maybe, nullable, text } from '../rest/shapes.js';

const series = z.object({
  calls: list(count),
  errors: list(count),
  latency_ms: list(nullable(count)),
  cost_usd: list(count),
});
export const overview = z.object({
  version: text,
  url: text,
  tunnels: list(text),
  configFault: maybe(text),
  /** The start of each bucket of the series. */
  times: list(text),
  tools: series,
  local: series,
  cloud: series,
  servers: list(
    z.object({ name: text, state: text, tools: count, error: maybe(text), needsLogin: maybe(flag), series }),
  ),
  backends: list(z.extend(backend, { series })),
});

export const calls = z.object({
  calls: list(
    z.object({
      at: text,
      caller: text,
      server: text,
      method: text,
      tool: text,
      outcome: text,
      latency_ms: count,
      request_bytes: count,
      response_bytes: count,
    }),
  ),
});

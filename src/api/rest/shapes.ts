// What the endpoints for servers and tools answer. The console takes its types from here.
import * as z from 'zod/mini';
import { anyObject, count, flag, list, maybe, text } from '../../rest/shapes.js';

export const server = z.object({
  name: text,
  prefix: text,
  kind: text,
  state: text,
  tools: count,
  error: maybe(text),
  needsLogin: maybe(flag),
  revision: maybe(text),
  /** Its MCP endpoint on this gateway. */
  endpoint: text,
  /** Its own address, without credentials. Only for an admin, unless an application registered it. */
  url: maybe(text),
  transport: maybe(text),
  application: maybe(z.object({ name: text, environment: text })),
  /** Only for an admin. Secrets are hidden. */
  command: maybe(text),
});
export const servers = z.object({ servers: list(server) });

export const signIn = z.object({ url: maybe(text) });
export const serverLog = z.object({
  entries: list(z.object({ id: count, at: text, kind: z.enum(['output', 'state']), text })),
});
export const pinChanges = z.object({
  changes: list(z.object({ name: text, server: text, tool: text, diff: text, digest: text })),
});

export const tools = z.object({
  tools: list(
    z.object({
      name: text,
      server: text,
      tool: text,
      description: text,
      readOnly: flag,
      /** An estimate of what it takes of a model's context. */
      tokens: count,
      /** In the last 30 days. */
      calls: count,
      errors: count,
    }),
  ),
  /** Those that `excludeTools` names. */
  hidden: list(z.object({ server: text, tool: text })),
});
export const tool = z.looseObject({ name: text, description: maybe(text), inputSchema: anyObject });
export const toolResult = z.looseObject({
  content: maybe(list(anyObject)),
  structuredContent: maybe(z.unknown()),
  isError: maybe(flag),
});

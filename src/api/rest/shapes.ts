// What the REST API answers. The console takes its types from here.
import * as z from 'zod/mini';

const text = z.string();
const count = z.number();
const flag = z.boolean();
const maybe = z.optional;
const list = z.array;
const nullable = z.nullable;
const anyObject = z.looseObject({});

export const done = z.object({ ok: z.literal(true) });
export const DONE = { ok: true } as const;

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
  /** Its own address, without credentials, if it has one. */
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

export const registryEntries = z.object({
  faults: list(text),
  servers: list(
    z.object({
      name: text,
      title: text,
      description: text,
      tags: list(text),
      homepage: maybe(text),
      source: text,
      tried: flag,
      kind: maybe(text),
      version: maybe(text),
      command: maybe(text),
      fault: maybe(text),
      caveats: maybe(list(text)),
      parameters: z.record(
        text,
        z.object({
          description: text,
          required: maybe(flag),
          secret: maybe(flag),
          default: maybe(text),
          example: maybe(text),
        }),
      ),
    }),
  ),
});
export const addition = z.object({ name: text, added: flag, command: maybe(text), diff: text });

const series = z.object({
  calls: list(count),
  errors: list(count),
  latency_ms: list(nullable(count)),
  cost_usd: list(count),
});
const backend = z.object({
  name: text,
  provider: text,
  model: text,
  tier: text,
  state: text,
  latency_ms: maybe(count),
  error: maybe(text),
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

export const models = z.object({
  backends: list(backend),
  budgets: list(z.object({ setting: text, scope: text, period: text, limit_usd: count, spent_usd: count })),
});
export const decision = z.object({ tier: text, layer: text, score: count, reason: text, backends: list(text) });

const progress = { id: text, title: text, template: maybe(text), done: count, total: count };
export const checklists = z.object({
  enabled: flag,
  templates: list(z.object({ name: text, title: maybe(text) })),
  checklists: list(z.object({ ...progress, updated: text })),
});
export const checklist = z.object({
  ...progress,
  details: z.record(text, nullable(text)),
  crew: list(text),
  items: list(
    z.object({
      name: text,
      section: text,
      checked: flag,
      assignee: maybe(text),
      note: maybe(text),
      value: maybe(z.union([text, count, flag])),
      checkedBy: maybe(text),
      checkedAt: maybe(text),
      verify: maybe(flag),
      after: maybe(list(maybe(text))),
      photos: maybe(list(text)),
    }),
  ),
});

export const keys = z.object({
  groups: list(text),
  keys: list(
    z.object({
      name: text,
      kind: text,
      admin: flag,
      scope: text,
      created: text,
      expires: nullable(text),
      expired: flag,
    }),
  ),
});
export const newKey = z.object({ name: text, key: text });
export const audit = z.object({ entries: list(z.looseObject({ at: text, event: text })) });

export const environment = z.object({
  name: text,
  healthUrl: maybe(text),
  /** `up`, `unknown`, or `down:` and why. */
  health: text,
  history: list(z.object({ at: text, state: text })),
  endpoints: list(z.object({ name: text, type: text, url: text })),
});
export const applications = z.object({
  applications: list(
    z.object({ name: text, description: maybe(text), allowedHosts: list(text), environments: list(environment) }),
  ),
});

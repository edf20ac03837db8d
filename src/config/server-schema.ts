import * as z from 'zod/mini';
import { duration, optional, setting, text, whole, word, words } from './fields.js';
import { openApiSchema } from './openapi-schema.js';
import { oauthSchema } from './oauth-schema.js';
import { sshSchema } from './ssh-schema.js';
import { tlsSchema } from './tls-schema.js';

export const PROTOCOLS = ['auto', 'legacy', 'modern'] as const;

const replicas = z.pipe(
  z.union(
    [
      whole(1),
      z.object({
        min: setting(whole(1), 1, 'How many run once the server is in use.'),
        max: optional(whole(1), 'How many may run. Default: `min`.'),
      }),
    ],
    {
      error: 'Expected a whole number from 1, or { min, max }.',
    },
  ),
  z.transform((value, context) => {
    const { min, max = min } = typeof value === 'number' ? { min: value, max: value } : value;
    if (max < min) context.issues.push({ code: 'custom', message: '"max" must not be below "min".', input: value });
    return { min, max };
  }),
);

const health = z.object({
  interval: setting(duration, '30s', 'How often a running server is probed.'),
  timeout: setting(duration, '10s', 'How long it may take to answer a probe.'),
  failures: setting(whole(1), 3, 'Missed probes in a row that make it unhealthy.'),
  successes: setting(whole(1), 2, 'Answered probes in a row that make it healthy again.'),
});

const queue = z.object({
  concurrency: setting(whole(1), 256, 'Calls in flight on one replica. Further ones wait.'),
  size: setting(whole(0), 1024, 'Calls that may wait. Further ones are refused.'),
});

const container = z.object({
  engine: optional(word, "The engine's command. Default: docker if it is there, else podman."),
  volumes: setting(
    words,
    [],
    'Each as host:container[:options]. A host path that begins with a dot is relative to this file.',
  ),
  network: optional(word, 'The network to join, or none.'),
  cpus: optional(
    z.pipe(text, z.string().check(z.regex(/^\d*\.?\d+$/, 'Expected a number, such as 0.5.'))),
    'The most processor cores to use.',
  ),
  memory: optional(
    z.pipe(text, z.string().check(z.regex(/^\d*\.?\d+(?:[kmg]i?)?b?$/i, 'Expected a size, such as 512m.'))),
    'The most memory to use.',
  ),
  user: optional(text, 'The user to run as.'),
  port: optional(
    whole(1, 65_535),
    'The port in the container, for a server that speaks HTTP. Default: it speaks on stdio.',
  ),
  path: setting(
    z.string().check(z.regex(/^\//, 'Expected a path that begins with /.')),
    '/mcp',
    'The path of its HTTP endpoint.',
  ),
});

export const serverSchema = z.object({
  from: optional(
    z.unknown(),
    "An entry of the bundled registry, as NAME or NAME@VERSION, or a copy of how another's entry runs.",
  ),
  params: optional(z.record(z.string(), text), "The values of that entry's parameters."),
  command: optional(word, 'The program to start. It speaks MCP on stdin and stdout.'),
  args: setting(z.array(text), [], "The program's arguments. They pass through no shell."),
  env: setting(
    z.record(z.string(), z.nullable(text)),
    {},
    'Environment variables for the program, beside a small safe set.',
  ),
  inheritEnv: optional(
    z.boolean(),
    "Give the program all of Trunkline's environment but the TRUNKLINE_ variables, in place of the safe set.",
  ),
  envFile: optional(word, 'A .env file with more variables. `env` wins over it.'),
  cwd: optional(word, "The program's working folder. Default: this file's folder."),

  url: optional(word, 'The address of a Streamable HTTP or SSE server.'),
  headers: setting(z.record(z.string(), text), {}, 'Headers for every request to `url`, or to the API of `openapi`.'),
  oauth: optional(oauthSchema, 'How to sign in to `url`, if it asks. Most servers need nothing here. false: never.'),
  type: optional(z.enum(['stdio', 'http', 'sse']), 'The transport. Default: found by trying.'),
  tls: optional(tlsSchema, 'A private certificate authority or a client certificate, for `url` or `openapi`.'),
  protocol: optional(
    z.enum(PROTOCOLS),
    "The era of MCP to speak. Default: auto, which is each client's own over HTTP, and legacy first for a process.",
  ),

  ssh: optional(
    sshSchema,
    'The host that runs `command` or reaches `url`. With neither, its session is the MCP stream.',
  ),
  image: optional(
    z.string().check(z.regex(/^\w\S*$/, 'Expected the name of an image.')),
    'A container image to run. `command` and `args` follow it.',
  ),
  container: optional(container, 'How `image` is run.'),
  openapi: optional(openApiSchema, 'The OpenAPI document of a REST API, whose operations become tools.'),

  prefix: optional(
    z.string(),
    'Put before tool and prompt names, with two underscores. Default: the name. "" for none.',
  ),
  disabled: setting(z.boolean(), false, 'Leave this server out.'),
  include: optional(words, 'Offer only the tools that match one of these globs.'),
  exclude: setting(words, [], 'Leave out the tools that match one of these globs.'),
  includeTools: optional(words, "Offer only these tools, by the server's own names."),
  excludeTools: setting(words, [], "Leave out these tools, by the server's own names."),
  disabledTools: setting(words, [], 'The same as `excludeTools`.'),

  start: setting(z.enum(['lazy', 'eager']), 'lazy', 'A lazy server whose catalog is cached starts at its first call.'),
  idleTimeout: setting(duration, 'never', 'Stop the server after this long unused.'),
  restart: setting(
    z.enum(['on-failure', 'always', 'never']),
    'on-failure',
    'When a server that has ended is started again.',
  ),
  isolation: setting(z.enum(['shared', 'caller', 'session']), 'shared', 'Who shares one process or connection.'),
  replicas: setting(replicas, 1, 'How many copies of the server share its calls.'),
  health: setting(health, {}, 'Probes of a running server.'),
  queue: setting(queue, {}, 'Backpressure.'),
  startupTimeout: setting(duration, '60s', 'How long the server may take to start.'),
  timeout: setting(duration, '10m', 'How long one call may take. Progress restarts the clock.'),
  roots: optional(words, "The folders that the server is told are its roots. Default: the client's own."),
  sampling: setting(
    z.enum(['auto', 'gateway', 'client', 'deny']),
    'auto',
    "Who answers the server's requests for a model.",
  ),
});

export type ServerEntry = z.output<typeof serverSchema>;

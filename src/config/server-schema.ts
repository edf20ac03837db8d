import * as z from 'zod/mini';
import { duration, optional, setting, text, whole, word, words } from './fields.js';
import { oauthSchema } from './oauth-schema.js';
import { openApiSchema } from './openapi-schema.js';
import { sshSchema } from './ssh-schema.js';
import { tlsSchema } from './tls-schema.js';

export const PROTOCOLS = ['auto', 'legacy', 'modern'] as const;

const replicas = z.pipe(
  z.union(
    [
      whole(1),
      z.object({
        min: setting(whole(1), 1, 'How many copies run once the server is in use.'),
        max: optional(whole(1), 'The most copies that may run. Default: the value of `min`.'),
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
  interval: setting(duration, '30s', 'How often Trunkline checks that a running server answers.'),
  timeout: setting(duration, '10s', 'How long the server may take to answer a health check.'),
  failures: setting(whole(1), 3, 'How many missed checks in a row make the server unhealthy.'),
  successes: setting(whole(1), 2, 'How many answered checks in a row make the server healthy again.'),
});

const queue = z.object({
  concurrency: setting(whole(1), 256, 'The most calls in flight on one replica. Further calls wait.'),
  size: setting(whole(0), 1024, 'The most calls that may wait. Further calls are refused.'),
});

const container = z.object({
  engine: optional(word, "The container engine's command. Default: `docker` if it is installed, or else `podman`."),
  volumes: setting(
    words,
    [],
    'The volumes to mount, each as `host:container[:options]`. A host path that begins with a dot is relative to the configuration file.',
  ),
  network: optional(word, 'The network that the container joins, or `none` for no network.'),
  cpus: optional(
    z.pipe(text, z.string().check(z.regex(/^\d*\.?\d+$/, 'Expected a number, such as 0.5.'))),
    'The most processor cores that the container may use, such as `0.5`.',
  ),
  memory: optional(
    z.pipe(text, z.string().check(z.regex(/^\d*\.?\d+(?:[kmg]i?)?b?$/i, 'Expected a size, such as 512m.'))),
    'The most memory that the container may use, such as `512m`.',
  ),
  user: optional(text, 'The user that the container runs as.'),
  port: optional(
    whole(1, 65_535),
    'The port inside the container, for a server that speaks HTTP. Leave it out for a server that speaks on stdio.',
  ),
  path: setting(
    z.string().check(z.regex(/^\//, 'Expected a path that begins with /.')),
    '/mcp',
    "The path of the server's HTTP endpoint.",
  ),
});

export const serverSchema = z.object({
  from: optional(
    z.unknown(),
    'The server registry entry to run, as `NAME` or `NAME@VERSION`. For an entry from another source, `trunkline add` writes a copy of its launch settings here.',
  ),
  params: optional(z.record(z.string(), text), 'The values for the parameters of the entry in `from`.'),
  command: optional(word, 'The program to start. It speaks MCP on stdin and stdout.'),
  args: setting(z.array(text), [], "The program's arguments. They pass through no shell."),
  env: setting(
    z.record(z.string(), z.nullable(text)),
    {},
    "Environment variables for the program. It also gets a small safe set of Trunkline's, such as `PATH` and `HOME`. `null` removes one of those.",
  ),
  inheritEnv: optional(
    z.boolean(),
    "Whether the program gets all of Trunkline's environment, secrets included, in place of the safe set. `TRUNKLINE_` variables are left out. Default: `false`.",
  ),
  envFile: optional(word, 'A `.env` file with more variables. A variable in `env` overrides one in this file.'),
  cwd: optional(word, "The program's working folder. Default: the configuration file's folder."),

  url: optional(word, 'The address of a Streamable HTTP or SSE server.'),
  headers: setting(z.record(z.string(), text), {}, 'Headers for every request to `url`, or to the API of `openapi`.'),
  oauth: optional(
    oauthSchema,
    'How to sign in to `url` with OAuth. Most servers need nothing here. `false` turns sign-in off.',
  ),
  type: optional(z.enum(['stdio', 'http', 'sse']), 'The transport that the server speaks. Default: detected.'),
  tls: optional(tlsSchema, 'A private certificate authority or a client certificate, for `url` or `openapi`.'),
  protocol: optional(
    z.enum(PROTOCOLS),
    "The era of MCP to speak to the server. `auto` uses each client's own era over HTTP, and tries `legacy` first for a process. Default: `auto`.",
  ),

  ssh: optional(
    sshSchema,
    'The machine that runs `command` or reaches `url`, as `[user@]host[:port]` or as keys. With neither `command` nor `url`, the SSH session itself carries MCP.',
  ),
  image: optional(
    z.string().check(z.regex(/^\w\S*$/, 'Expected the name of an image.')),
    "A container image to run. `command` and `args` are passed after the image's name.",
  ),
  container: optional(container, 'How the container of `image` is run.'),
  openapi: optional(openApiSchema, 'The OpenAPI document of a REST API, whose operations become tools.'),

  prefix: optional(
    z.string(),
    'The text that goes before the server\'s tool and prompt names, followed by two underscores. `""` means no prefix. Default: the server\'s name.',
  ),
  disabled: setting(z.boolean(), false, 'Whether to turn this server off.'),
  include: optional(words, 'Offer only the tools that match one of these globs.'),
  exclude: setting(words, [], 'Leave out the tools that match one of these globs.'),
  includeTools: optional(words, "Offer only these tools, by the server's own names."),
  excludeTools: setting(words, [], "Leave out these tools, by the server's own names."),
  disabledTools: setting(words, [], 'The same as `excludeTools`.'),

  start: setting(
    z.enum(['lazy', 'eager']),
    'lazy',
    '`eager` starts the server with Trunkline. `lazy` waits for its first call, once its list of tools is cached.',
  ),
  idleTimeout: setting(duration, 'never', 'How long the server may be unused before Trunkline stops it.'),
  restart: setting(
    z.enum(['on-failure', 'always', 'never']),
    'on-failure',
    'When to restart a server that has exited. After a clean exit, `on-failure` waits for the next call and `always` restarts at once. `never` leaves it stopped.',
  ),
  isolation: setting(
    z.enum(['shared', 'caller', 'session']),
    'shared',
    '`shared` gives all clients one process or connection. `caller` and `session` give each caller or session its own.',
  ),
  replicas: setting(replicas, 1, 'How many copies of the server share its calls.'),
  health: setting(health, {}, 'The health checks of a running server.'),
  queue: setting(queue, {}, 'How many calls the server gets at once, and how many may wait.'),
  startupTimeout: setting(duration, '60s', 'How long the server may take to start.'),
  timeout: setting(duration, '10m', 'How long one call may take. A progress notification restarts the clock.'),
  roots: optional(
    words,
    "The folders that the server is told it may work in, as MCP roots. Default: the client's roots.",
  ),
  sampling: setting(
    z.enum(['auto', 'gateway', 'client', 'deny']),
    'auto',
    "Who answers the server's sampling requests. `gateway` is Trunkline's backends, `client` is the calling client, and `deny` refuses them. `auto` uses the backends if there are any, or else the client.",
  ),
});

export type ServerEntry = z.output<typeof serverSchema>;

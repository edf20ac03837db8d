import * as z from 'zod/mini';
import { addressRanges, authSchema, publicUrl, rateLimitsSchema, sshServerSchema, tlsFiles } from './access-schema.js';
import { alertsSchema } from './alerts-schema.js';
import { checklistSchema } from './checklist-schema.js';
import { duration, optional, setting, size, whole, words } from './fields.js';
import { llmSchema } from './llm-schema.js';
import { registrySchema } from './registry-schema.js';
import { groupSchema, toolMode, wrapperSchema } from './routing-schema.js';

const limits = z.object({
  // V8 holds no string of 512 MiB or more.
  messageSize: setting(size(500 * 2 ** 20), '64MiB', 'The largest message, in either direction.'),
  jsonDepth: setting(whole(16, 1000), 256, 'How deeply a message may nest.'),
  memory: optional(
    size(2 ** 40),
    'The most memory that calls, sessions and unread responses may hold in total. Default: a quarter of the heap, and at least two of the largest messages.',
  ),
  parsedSize: optional(
    size(2 ** 40),
    'The most memory that one piece of JSON may take after parsing. Default: an eighth of the heap, and at least 64MiB.',
  ),
  listSize: setting(size(500 * 2 ** 20), '64MiB', 'The largest list that a server may send, counting all its pages.'),
  toolSize: setting(size(2 ** 30), '8MiB', "The most memory that one tool's definition may take after parsing."),
  sessions: setting(whole(1), 10_000, 'The most MCP sessions and open notification streams, in total.'),
  processes: setting(whole(1), 256, 'The most child processes that may run at once.'),
  tools: setting(whole(1), 50_000, 'The most tools in one list.'),
  subscriptions: setting(whole(1), 1000, 'The most resources that one client may subscribe to.'),
  parkedCalls: setting(
    whole(1),
    1000,
    "The most calls that may wait for a 2026-07-28 client to answer a server's questions.",
  ),
  questionRounds: setting(whole(1), 16, 'The most rounds of questions that a server may ask in one call.'),
  questionTimeout: setting(duration, '10m', 'How long a client may take to answer a question.'),
  turnTimeout: setting(duration, '2m', 'How long a call may wait for its turn on a server that asks questions.'),
  listWait: setting(duration, '7s', 'How long a first list waits for servers that are still starting.'),
  sessionIdle: setting(duration, '30m', 'How long an unused HTTP session is kept in memory.'),
  drainTimeout: setting(duration, '30s', 'How long calls in flight may continue after SIGTERM.'),
  codeTime: setting(
    duration,
    '5s',
    'How long one `run_code` script may compute. Time spent waiting for tools does not count.',
  ),
  codeTimeout: setting(duration, '5m', 'How long one `run_code` script may take, including its waits for tools.'),
  codeMemory: setting(size(2 ** 30), '64MiB', 'The most memory that one `run_code` script may use.'),
  codeCalls: setting(whole(0), 100, 'The most tool calls that one `run_code` script may make.'),
  codeOutput: setting(size(64 * 2 ** 20), '1MiB', 'The most data that one `run_code` script may return and log.'),
  codeRuns: setting(whole(1), 8, 'The most `run_code` scripts that one caller may run at once.'),
  checklistItems: setting(whole(1), 1000, 'The most items in one checklist, and also the most members.'),
  checklistSize: setting(
    size(500 * 2 ** 20),
    '8MiB',
    'The largest checklist. It also limits the changes in one update, and the history that one call reads.',
  ),
});

const files = z.object({
  tools: setting(
    z.boolean(),
    false,
    'Whether to offer the tools `file_list`, `file_read`, `file_write` and `file_delete`.',
  ),
  quota: setting(
    size(2 ** 40),
    '256MiB',
    "The most that each caller's folder may hold. The shared folder has the same quota.",
  ),
  linkTtl: setting(duration, '24h', 'How long a signed link to a file works.'),
  largeResults: optional(
    size(2 ** 30),
    'A tool result above this size is saved as a file. The caller gets its beginning and a link. Default: off.',
  ),
});

const http = z.object({
  allowedOrigins: setting(
    words,
    [],
    'The web origins that may call Trunkline. Origins on loopback are always allowed.',
  ),
  trustedProxies: setting(
    addressRanges,
    [],
    'The addresses of your reverse proxies. Trunkline trusts `X-Forwarded-For` only from these.',
  ),
  tls: optional(tlsFiles, 'The certificate and key with which Trunkline serves HTTPS itself.'),
});

const log = z.object({
  level: setting(
    z.enum(['debug', 'info', 'warn', 'error', 'silent']),
    'info',
    'The least severe messages that are written to stderr.',
  ),
  format: setting(z.enum(['text', 'json']), 'text', 'Whether each log line is readable text or a JSON object.'),
});

const usage = z.object({
  retention: setting(duration, '90d', 'How long usage records are kept.'),
});

/** Empty is as good as absent, so that `${STORE:-}` works. */
const serviceUrl = (schemes: string, example: string) =>
  z
    .string()
    .check(
      z.refine(
        (url) => url === '' || new RegExp(`^(?:${schemes})://`).test(url),
        `Expected a URL that begins ${example}://.`,
      ),
    );

const cluster = z.object({
  pollInterval: setting(duration, '5s', 'How often a node checks the database for changes whose event it missed.'),
  healthInterval: setting(duration, '30s', "How often an application's health URL is checked."),
});

/** Everything at the top of the file but the servers and the tunnels. */
export const settingsSchema = z.object({
  toolMode: setting(
    toolMode,
    'all',
    'How clients reach tools. `all` lists every tool, `search` lists tools that find and call the others, and `code` lets a model call them from a script.',
  ),
  groups: setting(
    z.record(z.string(), groupSchema),
    {},
    'Named subsets of the tools. Each group has an endpoint of its own, and a key can be limited to it.',
  ),
  wrappers: setting(
    z.record(z.string(), wrapperSchema),
    {},
    'Tools that you define in front of other tools, to fix arguments or to require a confirmation or a checklist.',
  ),
  checklists: optional(
    z.record(z.string(), checklistSchema),
    'Checklist templates, by name. Add `checklists: {}` to turn on the checklist tools without a template.',
  ),
  files: setting(
    files,
    {},
    'The files that callers store in Trunkline. Each caller has a private folder, and all share one more.',
  ),
  maxNameLength: setting(whole(16, 128), 48, 'The longest tool name that is listed. Longer ones are shortened.'),
  limits: setting(
    limits,
    {},
    'Limits on sizes, counts and times. A request that exceeds one gets an error that names it.',
  ),
  publicUrl: optional(
    publicUrl,
    'The URL at which callers reach Trunkline through your own reverse proxy. With it, local callers need a key too.',
  ),
  auth: setting(authSchema, {}, 'Who needs a key, and which other credentials are accepted.'),
  rateLimits: setting(
    rateLimitsSchema,
    {},
    'Rate limits, each counted per minute. A request over a limit is told when to try again.',
  ),
  sshServer: setting(sshServerSchema, {}, 'The SSH listener that `trunkline serve --ssh-port` opens.'),
  pins: setting(
    z.enum(['warn', 'block', 'off']),
    'warn',
    "What to do when a tool's definition differs from the first one that Trunkline saw. `warn` flags the tool, and `block` also withholds it.",
  ),
  http: setting(http, {}, 'The HTTP listener of `trunkline serve`.'),
  log: setting(log, {}, "Trunkline's own log."),
  llm: setting(llmSchema, {}, 'The language models that Trunkline can call, and how it chooses between them.'),
  registry: setting(
    registrySchema,
    {},
    'Where `trunkline search` and `trunkline add` look for servers, in addition to the bundled server registry.',
  ),
  alerts: setting(alertsSchema, {}, 'Webhook alerts for outages, spikes of errors, and spending.'),
  store: optional(
    serviceUrl('postgres|postgresql', 'postgres'),
    'The URL of a PostgreSQL database for all stored state. Default: SQLite in the state folder.',
  ),
  redis: optional(
    serviceUrl('redis|rediss', 'redis'),
    'The URL of a Redis server, through which nodes share events, rate limits and messages. Default: no Redis.',
  ),
  cluster: setting(cluster, {}, 'How often the nodes of a cluster poll the database and check applications.'),
  usage: setting(usage, {}, 'The records of tool calls and model requests behind the usage report.'),
});

export type Settings = z.output<typeof settingsSchema>;
export type Limits = Settings['limits'];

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
    'What calls, sessions and unread responses may hold in all. Default: a quarter of the heap, or two of the largest messages.',
  ),
  parsedSize: optional(
    size(2 ** 40),
    'What the values of one piece of JSON may take once parsed. Default: an eighth of the heap, and at least 64MiB.',
  ),
  listSize: setting(size(500 * 2 ** 20), '64MiB', 'All the pages of one list of a server.'),
  toolSize: setting(size(2 ** 30), '8MiB', "What the values of one tool's definition may take once parsed."),
  sessions: setting(whole(1), 10_000, 'MCP sessions and open notification streams, in all.'),
  processes: setting(whole(1), 256, 'Child processes running at once.'),
  tools: setting(whole(1), 50_000, 'Tools in one list.'),
  subscriptions: setting(whole(1), 1000, 'Resources that one client may subscribe to.'),
  parkedCalls: setting(whole(1), 1000, 'Calls that wait for a 2026-07-28 client to come back with answers.'),
  questionRounds: setting(whole(1), 16, 'How often a server may come back with questions in one call.'),
  questionTimeout: setting(duration, '10m', 'How long a client may take to answer a question.'),
  turnTimeout: setting(duration, '2m', 'How long a call may wait for its turn on a server that asks questions.'),
  listWait: setting(duration, '7s', 'How long a first list waits for servers that are still starting.'),
  sessionIdle: setting(duration, '30m', 'How long an unused HTTP session is kept in memory.'),
  drainTimeout: setting(duration, '30s', 'How long calls under way may go on after SIGTERM.'),
  codeTime: setting(duration, '5s', 'How long one run_code may compute. Waiting for tools does not count.'),
  codeTimeout: setting(duration, '5m', 'How long one run_code may take in all.'),
  codeMemory: setting(size(2 ** 30), '64MiB', 'The memory of one run_code.'),
  codeCalls: setting(whole(0), 100, 'Tool calls in one run_code.'),
  codeOutput: setting(size(64 * 2 ** 20), '1MiB', 'What one run_code may return and log.'),
  codeRuns: setting(whole(1), 8, "One caller's run_code calls at once."),
  checklistItems: setting(whole(1), 1000, 'Items, and crew, in one checklist.'),
  checklistSize: setting(
    size(500 * 2 ** 20),
    '8MiB',
    'One checklist, the changes of one update, and one read of its history.',
  ),
});

const files = z.object({
  tools: setting(z.boolean(), false, 'Whether to list the tools that list, read, write and delete files.'),
  quota: setting(size(2 ** 40), '256MiB', "For each caller's folder, and for the shared one."),
  linkTtl: setting(duration, '24h', 'How long a link is good for.'),
  largeResults: optional(size(2 ** 30), 'A larger tool result is saved, and the caller gets its start and a link.'),
});

const http = z.object({
  allowedOrigins: setting(words, [], 'Web origins that may call, beside those on loopback.'),
  trustedProxies: setting(addressRanges, [], 'The proxies whose X-Forwarded-For is believed.'),
  tls: optional(tlsFiles, 'With these, the listener speaks HTTPS.'),
});

const log = z.object({
  level: setting(
    z.enum(['debug', 'info', 'warn', 'error', 'silent']),
    'info',
    'The least severe messages that are written to stderr.',
  ),
  format: setting(z.enum(['text', 'json']), 'text', 'The form of each line.'),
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
  pollInterval: setting(duration, '5s', 'How often the store is asked for changes whose event was missed.'),
  healthInterval: setting(duration, '30s', "How often an application's health URL is asked."),
});

/** Everything at the top of the file but the servers and the tunnels. */
export const settingsSchema = z.object({
  toolMode: setting(toolMode, 'all', 'Whether tools are all listed, found by search, or called from code.'),
  groups: setting(z.record(z.string(), groupSchema), {}, 'Parts of the tools, each with an endpoint of its own.'),
  wrappers: setting(z.record(z.string(), wrapperSchema), {}, 'Tools that stand in front of others, by name.'),
  checklists: optional(
    z.record(z.string(), checklistSchema),
    'Templates, by name. With this, even empty, the checklist tools are listed.',
  ),
  files: setting(files, {}, "Each caller's folder, and the shared one."),
  maxNameLength: setting(whole(16, 128), 48, 'The longest tool name that is listed. Longer ones are shortened.'),
  limits: setting(limits, {}, 'Past a limit, the one request gets an error that names it.'),
  publicUrl: optional(publicUrl, 'Where callers reach this gateway, if you bring your own front.'),
  auth: setting(authSchema, {}, 'Who needs a key, and what else is taken for one.'),
  rateLimits: setting(rateLimitsSchema, {}, 'Past a rate, the answer says when to try again.'),
  sshServer: setting(sshServerSchema, {}, 'The SSH listener, of `trunkline serve --ssh-port`.'),
  pins: setting(
    z.enum(['warn', 'block', 'off']),
    'warn',
    'What happens when a tool is no longer defined as it was at first sight.',
  ),
  http: setting(http, {}, 'The HTTP listener of `trunkline serve`.'),
  log: setting(log, {}, "Trunkline's own log."),
  llm: setting(llmSchema, {}, 'Language models.'),
  registry: setting(registrySchema, {}, 'Where `search` and `add` look, beside the bundled registry.'),
  alerts: setting(alertsSchema, {}, 'Webhooks for what needs a person.'),
  store: optional(
    serviceUrl('postgres|postgresql', 'postgres'),
    'PostgreSQL, for all that is kept. Default: SQLite in the state folder.',
  ),
  redis: optional(
    serviceUrl('redis|rediss', 'redis'),
    'Redis, for events, rates and messages between nodes. Default: in this process.',
  ),
  cluster: setting(cluster, {}, 'How nodes follow the store.'),
  usage: setting(usage, {}, 'Usage records.'),
});

export type Settings = z.output<typeof settingsSchema>;
export type Limits = Settings['limits'];

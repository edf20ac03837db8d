import * as z from 'zod/mini';
import { duration, setting, size, whole, words } from './fields.js';
import { llmSchema } from './llm-schema.js';

const limits = z.object({
  // V8 holds no string of 512 MiB or more.
  messageSize: setting(size(500 * 2 ** 20), '64MiB', 'The largest message, in either direction.'),
  jsonDepth: setting(whole(16, 1000), 256, 'How deeply a message may nest.'),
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
});

const http = z.object({
  allowedOrigins: setting(words, [], 'Web origins that may call, beside those on loopback.'),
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

/** Everything at the top of the file but the servers. */
export const settingsSchema = z.object({
  toolMode: setting(z.enum(['all']), 'all', 'How tools are offered.'),
  maxNameLength: setting(whole(16, 128), 48, 'The longest tool name that is listed. Longer ones are shortened.'),
  limits: setting(limits, {}, 'Past a limit, the one request gets an error that names it.'),
  http: setting(http, {}, 'The HTTP listener of `trunkline serve`.'),
  log: setting(log, {}, "Trunkline's own log."),
  llm: setting(llmSchema, {}, 'Language models.'),
  usage: setting(usage, {}, 'Usage records.'),
});

export type Settings = z.output<typeof settingsSchema>;
export type Limits = Settings['limits'];

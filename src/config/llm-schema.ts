import * as z from 'zod/mini';
import { backendSchema, budgetSchema, priceSchema, TIERS } from './backend-schema.js';
import { amount, decimal, duration, optional, pattern, required, setting, whole, word, words } from './fields.js';

export const TASKS = ['code', 'math', 'reasoning', 'summary', 'translation', 'extraction'] as const;

const tier = z.enum(TIERS);
const byTier = <T extends z.ZodMiniType>(schema: T) => z.object({ local: schema, heavy: schema, cloud: schema });

const allowance = z.object({
  tiers: optional(z.array(tier), 'The tiers that it may use. Default: all.'),
  backends: optional(words, 'Globs for the backends that it may use. Default: all.'),
});

const policy = z.object({
  keepLocal: setting(
    z.object({
      keywords: setting(words, [], 'Found anywhere in the text, in any case.'),
      patterns: setting(z.array(pattern), [], 'Regular expressions, in any case.'),
    }),
    {},
    'A request that holds any of these never goes to the cloud tier.',
  ),
  regions: optional(words, 'Globs for the regions that cloud backends may be used in.'),
  servers: setting(z.record(z.string(), allowance), {}, 'What each server may use, by name. `*` is every other.'),
  callers: setting(z.record(z.string(), allowance), {}, 'What each caller may use, by name. `*` is every other.'),
});

const rule = z.object({
  name: optional(word, 'Shown as the reason.'),
  tier: required(tier, 'Where a request goes if every condition holds.'),
  keywords: optional(words, 'One is in the last user message. `{{a|b}}` is either.'),
  task: optional(z.array(z.enum(TASKS)), 'It looks like one of these tasks.'),
  minTokens: optional(whole(0), 'The request is about this long, or longer.'),
  maxTokens: optional(whole(0), 'The request is about this long, or shorter.'),
  minTurns: optional(whole(0), 'It has at least this many user messages.'),
  maxTurns: optional(whole(0), 'It has at most this many.'),
  images: optional(z.boolean(), 'It has images, or has none.'),
  tools: optional(z.boolean(), 'It offers tools, or offers none.'),
});

const tierSettings = z.object({
  strategy: setting(
    z.enum(['ordered', 'cheapest', 'fastest', 'weighted']),
    'ordered',
    "Which of the tier's backends is tried first.",
  ),
  system: optional(word, "A system prompt that goes before the request's own."),
});

export const llmSchema = z.object({
  mode: setting(
    z.enum(['local', 'cloud', 'mix']),
    'mix',
    '`local` allows the local and heavy tiers alone, and `cloud` the cloud tier alone.',
  ),
  defaultTier: setting(tier, 'local', 'Where a request goes if no layer decides.'),
  backends: optional(z.record(z.string(), backendSchema), 'The models, by name.'),
  tiers: setting(byTier(setting(tierSettings, {}, 'One tier.')), {}, 'Settings for each tier.'),
  aliases: setting(
    z.record(z.string(), word),
    {},
    'Maps a glob for the model that a client names to auto, a tier or a backend.',
  ),
  policy: setting(policy, {}, 'What nothing overrides.'),
  rules: optional(z.array(rule), 'The first that holds decides. Default: long and hard requests leave the local tier.'),
  examples: setting(
    byTier(setting(words, [], 'Prompts that belong on this tier.')),
    {},
    'A request goes where its nearest example does.',
  ),
  exampleThreshold: optional(decimal(0, 1), 'How near it must be. Default: 0.7 by embeddings, 0.4 by words.'),
  classifier: optional(
    z.object({
      backend: required(word, 'The backend that judges.'),
      timeout: setting(duration, '5s', 'After this the layer is skipped.'),
    }),
    'A small model names the tier.',
  ),
  perplexity: optional(
    z.object({
      backend: required(word, 'An OpenAI-compatible backend that returns log probabilities.'),
      threshold: setting(decimal(-100, 0), -0.6, 'Below this mean log probability, the request goes a tier up.'),
      tokens: setting(whole(1), 16, 'The length of the trial answer.'),
      timeout: setting(duration, '5s', 'After this the layer is skipped.'),
    }),
    "A local model's confidence decides.",
  ),
  escalate: setting(z.boolean(), true, 'Whether a bad answer is asked for again a tier up.'),
  evasive: optional(words, 'How a short answer begins if it dodges the question. Default: common English refusals.'),
  slowCloud: setting(duration, '20s', 'As the cloud gets slower than this, more simple work goes to local models.'),
  probeInterval: setting(duration, '30s', 'How often backends are probed once one has been used.'),
  budgets: setting(
    z.object({
      total: optional(budgetSchema, 'For everything.'),
      callers: setting(
        z.record(z.string(), budgetSchema),
        {},
        'For each caller, by name. `*` is every other, each on its own.',
      ),
      servers: setting(
        z.record(z.string(), budgetSchema),
        {},
        'For each server, likewise. Default: $1 a day and $10 a month.',
      ),
      assumedPrice: setting(
        z.extend(priceSchema, {
          input: setting(amount, 15, 'US dollars for a million input tokens.'),
          output: setting(amount, 75, 'US dollars for a million output tokens.'),
          image: setting(amount, 0.25, 'US dollars for each image that is made.'),
        }),
        {},
        'What a budget counts for a cloud backend with no price.',
      ),
    }),
    {},
    'Limits on spending and on rates.',
  ),
  cache: setting(
    z.object({
      exact: setting(z.boolean(), false, 'Answer a repeated request from memory.'),
      semantic: optional(
        decimal(0.5, 1),
        'Also one whose last message is at least this near, by an embeddings backend.',
      ),
      ttl: setting(duration, '1h', 'How long an answer is kept.'),
      size: setting(whole(1), 1000, 'How many are kept.'),
    }),
    {},
    'Off unless asked for.',
  ),
  deferred: optional(
    z.object({
      ttl: setting(duration, '7d', 'How long a request waits, and its answer is kept.'),
      size: setting(whole(1), 1000, 'How many may wait for one caller.'),
    }),
    'With this, even empty, a request may wait for a healthy backend.',
  ),
});

export type LlmSettings = Omit<z.output<typeof llmSchema>, 'backends'>;
export type Rule = z.output<typeof rule>;
export type Allowance = z.output<typeof allowance>;

import * as z from 'zod/mini';
import { backendSchema, budgetSchema, priceSchema, TIERS } from './backend-schema.js';
import { amount, decimal, duration, optional, pattern, required, setting, whole, word, words } from './fields.js';

export const TASKS = ['code', 'math', 'reasoning', 'summary', 'translation', 'extraction'] as const;

const tier = z.enum(TIERS);
const byTier = <T extends z.ZodMiniType>(schema: T) => z.object({ local: schema, heavy: schema, cloud: schema });

const allowance = z.object({
  tiers: optional(z.array(tier), 'The tiers that it may use. Default: all tiers.'),
  backends: optional(words, 'Globs for the backends that it may use. Default: all backends.'),
});

const policy = z.object({
  keepLocal: setting(
    z.object({
      keywords: setting(words, [], 'Words or phrases to look for anywhere in the text, ignoring case.'),
      patterns: setting(z.array(pattern), [], 'Regular expressions to look for, ignoring case.'),
    }),
    {},
    'A request whose text matches any of these never goes to the cloud tier. Images, audio and PDFs are not checked.',
  ),
  regions: optional(
    words,
    'Globs for the regions in which cloud backends may be used. A cloud backend with no region is then not used.',
  ),
  servers: setting(
    z.record(z.string(), allowance),
    {},
    "The models that each server may use, by the server's name. `*` covers the servers that are not named.",
  ),
  callers: setting(
    z.record(z.string(), allowance),
    {},
    "The models that each caller may use, by the caller's name. `*` covers the callers that are not named.",
  ),
});

const rule = z.object({
  name: optional(word, "The rule's name, which is shown as the reason for a decision."),
  tier: required(tier, "The tier for a request that meets all of the rule's conditions."),
  keywords: optional(words, 'The last user message must contain one of these. `{{a|b}}` matches either word.'),
  task: optional(z.array(z.enum(TASKS)), 'The request must look like one of these tasks.'),
  minTokens: optional(whole(0), 'The request must have at least this many tokens, by an estimate.'),
  maxTokens: optional(whole(0), 'The request must have at most this many tokens, by an estimate.'),
  minTurns: optional(whole(0), 'The request must have at least this many user messages.'),
  maxTurns: optional(whole(0), 'The request must have at most this many user messages.'),
  images: optional(z.boolean(), '`true` matches only requests with images, and `false` only those without.'),
  tools: optional(z.boolean(), '`true` matches only requests that offer tools, and `false` only those that do not.'),
});

const tierSettings = z.object({
  strategy: setting(
    z.enum(['ordered', 'cheapest', 'fastest', 'weighted']),
    'ordered',
    "How to choose which of the tier's backends is tried first.",
  ),
  system: optional(word, "A system prompt that goes before the request's own."),
});

export const llmSchema = z.object({
  mode: setting(
    z.enum(['local', 'cloud', 'mix']),
    'mix',
    'Which tiers may be used. `local` allows only `local` and `heavy`, which are your own hardware. `cloud` allows only `cloud`, and `mix` allows all three.',
  ),
  defaultTier: setting(tier, 'local', 'The tier for a request that no rule or other routing layer decides.'),
  backends: optional(
    z.record(z.string(), backendSchema),
    'The models that Trunkline can call, by a name of your choice.',
  ),
  tiers: setting(byTier(setting(tierSettings, {}, 'The settings of this tier.')), {}, 'Settings for each tier.'),
  aliases: setting(
    z.record(z.string(), word),
    {},
    'Maps the model names that clients ask for, as globs, to `auto`, a tier or a backend.',
  ),
  policy: setting(policy, {}, 'Restrictions on where a request may go. No rule, request or failover overrides them.'),
  rules: optional(
    z.array(rule),
    'Routing rules. The first rule that matches chooses the tier. Default: built-in rules, which send long and hard requests to `heavy`.',
  ),
  examples: setting(
    byTier(setting(words, [], 'Example prompts that belong on this tier.')),
    {},
    'Example prompts for each tier. A request goes to the tier of the most similar example.',
  ),
  exampleThreshold: optional(
    decimal(0, 1),
    'How similar a request must be to an example, from 0 to 1. Default: 0.7 with an embeddings backend, or else 0.4.',
  ),
  classifier: optional(
    z.object({
      backend: required(word, 'The backend that classifies each request.'),
      timeout: setting(duration, '5s', 'How long to wait for the backend before routing without it.'),
    }),
    'Has a small model choose the tier.',
  ),
  perplexity: optional(
    z.object({
      backend: required(word, 'An OpenAI-compatible backend that returns log probabilities.'),
      threshold: setting(decimal(-100, 0), -0.6, 'Below this mean log probability, the request goes a tier up.'),
      tokens: setting(whole(1), 16, 'The length of the trial answer, in tokens.'),
      timeout: setting(duration, '5s', 'How long to wait for the backend before routing without it.'),
    }),
    'Has a local model begin an answer, and sends the request a tier up if that model is unsure.',
  ),
  escalate: setting(
    z.boolean(),
    true,
    'Whether a request goes a tier up after an answer that is empty, is evasive or breaks its schema.',
  ),
  evasive: optional(
    words,
    'The opening words by which a short answer is judged to be evasive. Default: common English refusals.',
  ),
  slowCloud: setting(
    duration,
    '20s',
    'When the cloud answers more slowly than this, more of the simple requests go to local models.',
  ),
  probeInterval: setting(duration, '30s', "How often the backends' health is checked, once one of them has been used."),
  budgets: setting(
    z.object({
      total: optional(budgetSchema, 'The budget for all requests together.'),
      callers: setting(
        z.record(z.string(), budgetSchema),
        {},
        'A budget for each caller, by name. `*` gives the same budget to each caller that is not named.',
      ),
      servers: setting(
        z.record(z.string(), budgetSchema),
        {},
        "A budget for each server's sampling, by name. `*` gives the same budget to each server that is not named. Default: $1 a day and $10 a month.",
      ),
      assumedPrice: setting(
        z.extend(priceSchema, {
          input: setting(amount, 15, 'The price of a million input tokens, in US dollars.'),
          output: setting(amount, 75, 'The price of a million output tokens, in US dollars.'),
          image: setting(amount, 0.25, 'The price of one generated image, in US dollars.'),
        }),
        {},
        'The price that budgets assume for a cloud backend that has no `price`.',
      ),
    }),
    {},
    'Limits on spending and on rates.',
  ),
  cache: setting(
    z.object({
      exact: setting(z.boolean(), false, 'Whether to answer an identical request from the cache.'),
      semantic: optional(
        decimal(0.5, 1),
        'Also answers from the cache if the last message is at least this similar, from 0.5 to 1. It needs an embeddings backend. Default: off.',
      ),
      ttl: setting(duration, '1h', 'How long an answer is kept.'),
      size: setting(whole(1), 1000, 'The most answers that are kept.'),
    }),
    {},
    'An in-memory cache of answers. It is off unless you set `exact` or `semantic`.',
  ),
  deferred: optional(
    z.object({
      ttl: setting(duration, '7d', 'How long a queued request waits, and how long its answer is kept.'),
      size: setting(whole(1), 1000, 'The most requests that one caller may have queued.'),
    }),
    'Add `deferred: {}` to let callers queue a request until a backend is healthy.',
  ),
});

export type LlmSettings = Omit<z.output<typeof llmSchema>, 'backends'>;
export type Rule = z.output<typeof rule>;
export type Allowance = z.output<typeof allowance>;

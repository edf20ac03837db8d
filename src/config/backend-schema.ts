import * as z from 'zod/mini';
import { amount, duration, oneOrMany, optional, required, setting, text, webUrl, whole, word } from './fields.js';

export const TIERS = ['local', 'heavy', 'cloud'] as const;
export type Tier = (typeof TIERS)[number];

const PROVIDERS = [
  'openai',
  'ollama',
  'anthropic',
  'bedrock',
  'vertex',
  'gemini',
  'azure',
  'vertex-endpoint',
  'fal',
] as const;

/** The longest answer that a call is paid for, if neither the request nor `maxTokens` says. */
export const DEFAULT_MAX_TOKENS = 4096;

export const priceSchema = z.object({
  input: optional(amount, 'The price of a million input tokens, in US dollars.'),
  output: optional(amount, 'The price of a million output tokens, in US dollars.'),
  cachedInput: optional(
    amount,
    "The price of a million input tokens that are read from the provider's cache. Default: the value of `input`.",
  ),
  cacheWrite: optional(
    amount,
    "The price of a million input tokens that are written to the provider's cache. Default: the value of `input`.",
  ),
  cacheWrite1h: optional(
    amount,
    'The price of a million input tokens that are written to the cache for an hour. Default: the value of `cacheWrite`.',
  ),
  image: optional(amount, 'The price of one generated image, in US dollars.'),
});

export const budgetSchema = z.object({
  request: optional(amount, 'The most that one request may cost, in US dollars.'),
  day: optional(amount, 'The most to spend in a UTC day, in US dollars.'),
  month: optional(amount, 'The most to spend in a UTC month, in US dollars.'),
  requestsPerMinute: optional(whole(1), 'The most calls to backends in a minute.'),
  tokensPerMinute: optional(whole(1), 'The most tokens in a minute, counting input and output.'),
});

/** It becomes part of a host name. */
const regionName = z.string().check(z.regex(/^[a-z0-9-]+$/i, 'Expected the name of a region, such as us-east-1.'));

const region = z.pipe(
  z.union([
    regionName,
    z.object({
      name: required(regionName, "The region's name, such as `us-east-1`."),
      baseUrl: optional(webUrl, 'The base URL for this region.'),
      endpoint: optional(text, 'The id of the Vertex AI endpoint in this region.'),
      address: optional(
        z.union([z.ipv4(), z.ipv6()], { error: 'Expected an IP address.' }),
        'A private address to connect to. The certificate is still checked against the name.',
      ),
    }),
  ]),
  z.transform((value): Region => (typeof value === 'string' ? { name: value } : value)),
);

export interface Region {
  name?: string | undefined;
  baseUrl?: string | undefined;
  endpoint?: string | undefined;
  address?: string | undefined;
}

export const backendSchema = z.object({
  provider: required(
    z.enum(PROVIDERS),
    'The API that the backend speaks. `openai` covers any OpenAI-compatible server.',
  ),
  model: required(word, "The provider's name for the model, or an Azure deployment."),
  tier: optional(
    z.enum(TIERS),
    "The backend's tier. `local` and `heavy` mean your own hardware. Default: `local` for your own Ollama and for `openai` on loopback, or else `cloud`.",
  ),
  use: optional(
    z.enum(['chat', 'embeddings', 'images']),
    'What the backend is used for. Default: `images` for fal, or else `chat`.',
  ),
  baseUrl: optional(webUrl, "The root URL of the API. Default: the provider's usual URL."),
  api: optional(
    z.enum(['responses', 'chat']),
    "Which of OpenAI's APIs it speaks, for `openai` and `azure`. Default: chat with a `baseUrl`, else both.",
  ),
  apiKey: optional(oneOrMany(word), 'The API key, or a list of keys that take turns.'),
  headers: setting(
    z.record(z.string(), text),
    {},
    'More headers for every request. Their values are treated as secrets.',
  ),
  extraBody: optional(
    z.record(z.string(), z.unknown()),
    "More fields for the body of every request, in the provider's own format. They override the request's fields, and `null` removes one.",
  ),
  region: optional(oneOrMany(region), 'The region, or a list of regions to try in order.'),
  project: optional(word, 'The Google Cloud project. Default: that of the credentials.'),
  apiVersion: optional(word, "Azure's `api-version`. With it, the deployment is named in the URL's path."),
  caFile: optional(word, "A PEM file of the certificate authority that must have signed the backend's certificate."),
  price: optional(
    priceSchema,
    "The backend's prices, for budgets and the usage report. Default: free on your own hardware; in the cloud, from the bundled price table, or else unknown.",
  ),
  budget: optional(budgetSchema, 'The budget for this backend.'),
  timeout: optional(duration, 'How long the whole answer may take. Default: no limit.'),
  idleTimeout: optional(
    duration,
    'How long the backend may send nothing before the request fails. Default: 2m, or no limit if `timeout` is set.',
  ),
  firstTokenTimeout: optional(
    duration,
    'How long the first token may take. With it, every answer is fetched as a stream.',
  ),
  maxTokens: optional(
    whole(1),
    'The longest answer from a paid backend, for a request that sets none. Default: 4096, or no limit for a relayed request under no budget.',
  ),
  contextTokens: optional(
    whole(1),
    "The model's context window, in tokens. Longer requests go to another backend, and Ollama loads the model with this size.",
  ),
  images: setting(z.boolean(), true, 'Whether the model accepts images.'),
  audio: optional(
    z.boolean(),
    'Whether the model accepts audio. Default: `false` for Anthropic, Bedrock, Ollama and Claude models, or else `true`.',
  ),
  tools: setting(z.boolean(), true, 'Whether the model can call tools.'),
  structuredOutput: setting(
    z.boolean(),
    true,
    'Whether the model accepts a JSON Schema for its answer. If not, the schema goes in the prompt.',
  ),
  weight: setting(whole(1), 1, "The backend's share of requests under the `weighted` strategy."),
  probe: setting(
    z.enum(['free', 'generate', 'off']),
    'free',
    "How the backend's health is checked between requests. `free` uses a route that costs nothing, and `generate` pays for one token.",
  ),
});

export type BackendEntry = z.output<typeof backendSchema>;
export type Price = z.output<typeof priceSchema>;
export type Budget = z.output<typeof budgetSchema>;

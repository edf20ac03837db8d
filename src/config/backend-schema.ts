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

export const priceSchema = z.object({
  input: optional(amount, 'US dollars for a million input tokens.'),
  output: optional(amount, 'US dollars for a million output tokens.'),
  cachedInput: optional(amount, "For input that is read from the provider's cache. Default: `input`."),
  cacheWrite: optional(amount, "For input that is written to the provider's cache. Default: `input`."),
  cacheWrite1h: optional(amount, 'For input that is written to the cache for an hour. Default: `cacheWrite`.'),
  image: optional(amount, 'US dollars for each image that is made.'),
});

export const budgetSchema = z.object({
  request: optional(amount, 'US dollars for one request.'),
  day: optional(amount, 'US dollars in a day, by UTC.'),
  month: optional(amount, 'US dollars in a month, by UTC.'),
  requestsPerMinute: optional(whole(1), 'Calls to backends in a minute.'),
  tokensPerMinute: optional(whole(1), 'Tokens in a minute, in and out.'),
});

/** It becomes part of a host name. */
const regionName = z.string().check(z.regex(/^[a-z0-9-]+$/i, 'Expected the name of a region, such as us-east-1.'));

const region = z.pipe(
  z.union([
    regionName,
    z.object({
      name: required(regionName, 'The region.'),
      baseUrl: optional(webUrl, "This region's own address."),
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
  provider: required(z.enum(PROVIDERS), 'The API that it speaks. `openai` is any compatible server.'),
  model: required(word, "The provider's name for the model, or an Azure deployment."),
  tier: optional(z.enum(TIERS), 'Default: local for your own Ollama and for `openai` on loopback, else cloud.'),
  use: optional(z.enum(['chat', 'embeddings', 'images']), 'Default: images for fal, else chat.'),
  baseUrl: optional(webUrl, "Default: the provider's own."),
  apiKey: optional(oneOrMany(word), 'One key, or several to take turns.'),
  headers: setting(
    z.record(z.string(), text),
    {},
    'More headers for every request. Their values are treated as secrets.',
  ),
  extraBody: optional(
    z.record(z.string(), z.unknown()),
    "More fields for the body of every request, in the provider's own format. They win over the request's, and `null` removes one.",
  ),
  region: optional(oneOrMany(region), 'One region, or several to try in order.'),
  project: optional(word, 'The Google Cloud project. Default: that of the credentials.'),
  apiVersion: optional(word, "Azure's api-version. With it, the deployment is named in the path."),
  caFile: optional(word, "The authority, in PEM, that the backend's certificate must come from."),
  price: optional(
    priceSchema,
    'Default: nothing for local and heavy. For cloud, the bundled price table, or else unknown.',
  ),
  budget: optional(budgetSchema, 'Limits for this backend.'),
  timeout: optional(duration, 'For the whole answer. Default: none.'),
  idleTimeout: optional(duration, 'How long it may send nothing. Default: 2m, or none if `timeout` is set.'),
  firstTokenTimeout: optional(duration, 'For the first token. With it, every answer is fetched as a stream.'),
  maxTokens: setting(whole(1), 4096, 'The longest answer from a paid backend, for a request that sets none.'),
  contextTokens: optional(
    whole(1),
    'Its context window. Longer requests go elsewhere, and Ollama loads the model with this size.',
  ),
  images: setting(z.boolean(), true, 'Whether it takes images.'),
  audio: optional(z.boolean(), 'Whether it takes audio. Default: no for Anthropic, Bedrock and Ollama.'),
  tools: setting(z.boolean(), true, 'Whether it takes tools.'),
  structuredOutput: setting(
    z.boolean(),
    true,
    'Whether it takes a JSON schema. If not, the schema goes in the prompt.',
  ),
  weight: setting(whole(1), 1, 'Its share under the `weighted` strategy.'),
  probe: setting(
    z.enum(['free', 'generate', 'off']),
    'free',
    'How its health is checked between requests. `generate` costs a token.',
  ),
});

export type BackendEntry = z.output<typeof backendSchema>;
export type Price = z.output<typeof priceSchema>;
export type Budget = z.output<typeof budgetSchema>;

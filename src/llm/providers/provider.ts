import type { EmbeddingModelV3, ImageModelV3, LanguageModelV3 } from '@ai-sdk/provider';
import type { Region } from '../../config/backend-schema.js';
import type { BackendConfig } from '../../config/read-backends.js';
import type { RawObject } from '../../protocol/raw-object.js';
import type { Source } from '../relay/body-bytes.js';
import type { WireFormat } from '../relay/original.js';
import { addingExtraBody } from './extra-body.js';

/** One backend's model, in one region and with one key. */
export interface Provider {
  chat?: () => LanguageModelV3;
  embeddings?: () => EmbeddingModelV3;
  images?: () => ImageModelV3;
  /** Sends a client's own request, if the provider speaks a format that clients do. */
  relay?: (request: RelayedRequest) => Promise<Response>;
  /** Asks, at no cost, whether the model has still to be installed. */
  lacksModel?: (signal: AbortSignal) => Promise<boolean>;
  /** A GET that costs nothing and shows whether the provider is up. */
  freeRoute?: { url: string; headers: Record<string, string> };
}

export interface RelayedRequest {
  route: WireFormat | 'embeddings';
  body: RawObject;
  /** With this the body may be sent as bytes, to which no `extraBody` is added. */
  source?: Source | undefined;
  /** The client's, with no credentials among them. */
  headers: Record<string, string>;
  /** Whether the client's address had Anthropic's `?beta=true`. */
  beta?: boolean;
  signal: AbortSignal;
}

export interface ProviderSettings {
  backend: BackendConfig;
  region: Region;
  /** With no slash at its end. */
  baseURL: string | undefined;
  apiKey: string | undefined;
  headers: Record<string, string>;
  fetch: typeof globalThis.fetch;
}

type Factory = (settings: ProviderSettings) => Provider | Promise<Provider>;

const FACTORIES: Record<BackendConfig['provider'], () => Promise<Factory>> = {
  openai: async () => (await import('./openai.js')).openaiOrResponses,
  ollama: async () => (await import('./ollama/ollama.js')).ollama,
  anthropic: async () => (await import('./anthropic.js')).anthropic,
  bedrock: async () => (await import('./bedrock.js')).bedrock,
  vertex: async () => (await import('./vertex.js')).vertex,
  'vertex-endpoint': async () => (await import('./vertex.js')).vertexEndpoint,
  gemini: async () => (await import('./gemini.js')).gemini,
  azure: async () => (await import('./azure.js')).azure,
  fal: async () => (await import('./fal.js')).fal,
};

/** Loads the one provider's library. The libraries retry nothing at this level: retries and failover are ours. */
export async function createProvider(settings: ProviderSettings): Promise<Provider> {
  const { provider: name, extraBody } = settings.backend;
  // Bedrock's library signs a body before it is fetched, and only some of Ollama's routes take the fields.
  const fetch = name === 'bedrock' || name === 'ollama' ? settings.fetch : addingExtraBody(settings.fetch, extraBody);
  const provider = await (await FACTORIES[name]())({ ...settings, fetch });
  const { chat, embeddings, images } = provider;
  return { ...provider, chat: once(chat), embeddings: once(embeddings), images: once(images) };
}

/** A library builds its schemas anew for each model that it makes, which takes longer than a call. */
function once<T>(make: (() => T) | undefined): (() => T) | undefined {
  let made: T | undefined;
  return make && (() => (made ??= make()));
}

/** A library that is given no key reads one from the environment, and would send it to any `baseUrl`. */
export const NO_KEY = 'none';

import { createGoogleGenerativeAI } from '@ai-sdk/google';
import { NO_KEY, type Provider, type ProviderSettings } from './provider.js';

export function gemini({
  backend,
  baseURL: given = 'https://generativelanguage.googleapis.com',
  apiKey = NO_KEY,
  headers,
  fetch,
}: ProviderSettings): Provider {
  const baseURL = /\/v1\w*$/.test(given) ? given : `${given}/v1beta`;
  const provider = createGoogleGenerativeAI({ baseURL, apiKey, headers, fetch });
  return {
    chat: () => provider.languageModel(backend.model),
    embeddings: () => provider.embeddingModel(backend.model),
    freeRoute: { url: `${baseURL}/models`, headers: { ...headers, 'x-goog-api-key': apiKey } },
  };
}

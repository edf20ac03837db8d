import { createAnthropic } from '@ai-sdk/anthropic';
import { NO_KEY, type Provider, type ProviderSettings } from './provider.js';

export function anthropic({
  backend,
  baseURL: given = 'https://api.anthropic.com',
  apiKey = NO_KEY,
  headers,
  fetch,
}: ProviderSettings): Provider {
  // Anthropic's own clients take the address without the version, and others with it.
  const baseURL = given.endsWith('/v1') ? given : `${given}/v1`;
  return {
    chat: () => createAnthropic({ baseURL, apiKey, headers, fetch }).languageModel(backend.model),
    freeRoute: {
      url: `${baseURL}/models`,
      headers: { ...headers, 'x-api-key': apiKey, 'anthropic-version': '2023-06-01' },
    },
  };
}

import { createAnthropic } from '@ai-sdk/anthropic';
import { NO_KEY, type Provider, type ProviderSettings } from './provider.js';
import { relayTo } from './relay-to.js';

const VERSION = { 'anthropic-version': '2023-06-01' };

export function anthropic({
  backend,
  baseURL: given = 'https://api.anthropic.com',
  apiKey = NO_KEY,
  headers,
  fetch,
}: ProviderSettings): Provider {
  // Anthropic's own clients take the address without the version, and others with it.
  const baseURL = given.endsWith('/v1') ? given : `${given}/v1`;
  const relay = relayTo(fetch, (path, { beta }) => `${baseURL}/${path}${beta ? '?beta=true' : ''}`, {
    'x-api-key': apiKey,
    ...headers,
  });
  return {
    relay: (request) => relay({ ...request, headers: { ...VERSION, ...request.headers } }),
    chat: () => createAnthropic({ baseURL, apiKey, headers, fetch }).languageModel(backend.model),
    freeRoute: {
      url: `${baseURL}/models`,
      headers: { ...headers, 'x-api-key': apiKey, ...VERSION },
    },
  };
}

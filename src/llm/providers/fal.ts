import { createFal } from '@ai-sdk/fal';
import { NO_KEY, type Provider, type ProviderSettings } from './provider.js';

export function fal({ backend, baseURL, apiKey = NO_KEY, headers, fetch }: ProviderSettings): Provider {
  return { images: () => createFal({ baseURL, apiKey, headers, fetch }).imageModel(backend.model) };
}

import { createOpenAICompatible } from '@ai-sdk/openai-compatible';
import { chatDialect } from './chat-dialect.js';
import type { Provider, ProviderSettings } from './provider.js';

const OPENAI = 'https://api.openai.com/v1';
/** With its regional hosts. */
const OPENAI_ITSELF = /^https:\/\/(?:\w+\.)?api\.openai\.com\//;

export function openai({ backend, baseURL = OPENAI, apiKey, headers, fetch }: ProviderSettings): Provider {
  const provider = createOpenAICompatible({
    name: 'openai',
    baseURL,
    apiKey,
    headers,
    fetch,
    includeUsage: true,
    supportsStructuredOutputs: true,
    ...chatDialect(backend, OPENAI_ITSELF.test(baseURL)),
  });
  return {
    chat: () => provider.chatModel(backend.model),
    embeddings: () => provider.embeddingModel(backend.model),
    freeRoute: {
      url: `${baseURL}/models`,
      headers: { ...headers, ...(apiKey && { authorization: `Bearer ${apiKey}` }) },
    },
  };
}

export function ollama(settings: ProviderSettings): Provider {
  return openai({
    ...settings,
    baseURL: `${(settings.baseURL ?? 'http://127.0.0.1:11434').replace(/\/(?:v1|api)$/, '')}/v1`,
  });
}

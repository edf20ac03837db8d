import { createOpenAICompatible } from '@ai-sdk/openai-compatible';
import { chatDialect } from './chat-dialect.js';
import { NO_KEY, type Provider, type ProviderSettings } from './provider.js';
import { relayTo } from './relay-to.js';
import { responsesModel } from './responses-model.js';
import { traitsOf } from './traits.js';

const OPENAI = 'https://api.openai.com/v1';
/** With its regional hosts. */
const OPENAI_ITSELF = /^https:\/\/(?:\w+\.)?api\.openai\.com\//;

/** The library for Responses loads only for a backend that speaks it. */
export async function openaiOrResponses(settings: ProviderSettings): Promise<Provider> {
  const provider = openai(settings);
  const { backend, baseURL = OPENAI, apiKey = NO_KEY, headers, fetch } = settings;
  const { format, alsoSpeaks } = traitsOf(backend);
  if (format !== 'responses') return provider;
  const { createOpenAI } = await import('@ai-sdk/openai');
  const responses = () => createOpenAI({ baseURL, apiKey, headers, fetch }).responses(backend.model);
  return { ...provider, chat: () => responsesModel(responses(), alsoSpeaks && provider.chat?.()) };
}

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
    relay: relayTo(fetch, (path) => `${baseURL}/${path}`, {
      ...(apiKey && { authorization: `Bearer ${apiKey}` }),
      ...headers,
    }),
    freeRoute: {
      url: `${baseURL}/models`,
      headers: { ...headers, ...(apiKey && { authorization: `Bearer ${apiKey}` }) },
    },
  };
}

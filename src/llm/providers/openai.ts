import { createOpenAICompatible } from '@ai-sdk/openai-compatible';
import type { Provider, ProviderSettings } from './provider.js';

const OPENAI = 'https://api.openai.com/v1';
/** With its regional hosts. */
const OPENAI_ITSELF = /^https:\/\/(?:\w+\.)?api\.openai\.com\//;
/** Those that always reason. GPT-5.1 and its successors in that series do so only when asked. */
const REASONS = /^(?:o\d|gpt-5(?!\.)|gpt-[6-9])(?!-chat)/;
const NO_SAMPLING = {
  temperature: undefined,
  top_p: undefined,
  frequency_penalty: undefined,
  presence_penalty: undefined,
};

export function openai({ backend, baseURL = OPENAI, apiKey, headers, fetch }: ProviderSettings): Provider {
  const provider = createOpenAICompatible({
    name: 'openai',
    baseURL,
    apiKey,
    headers,
    fetch,
    includeUsage: true,
    supportsStructuredOutputs: true,
    transformRequestBody: OPENAI_ITSELF.test(baseURL) ? forOpenAi : undefined,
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

/** OpenAI's reasoning models refuse sampling settings, and the older name of the limit, which alone most other servers know. */
function forOpenAi({ max_tokens: limit, ...body }: Record<string, unknown>): Record<string, unknown> {
  return { ...body, max_completion_tokens: limit, ...(REASONS.test(String(body.model)) && NO_SAMPLING) };
}

export function ollama(settings: ProviderSettings): Provider {
  return openai({
    ...settings,
    baseURL: `${(settings.baseURL ?? 'http://127.0.0.1:11434').replace(/\/(?:v1|api)$/, '')}/v1`,
  });
}

import {
  APICallError,
  type EmbeddingModelV3,
  type LanguageModelV3,
  type LanguageModelV3CallOptions,
} from '@ai-sdk/provider';
import type { BackendConfig } from '../../../config/read-backends.js';
import { parseWithinLimit } from '../../../protocol/parsed-size.js';
import { BackendError } from '../../backends/failure.js';
import { profileOf } from '../../routing/profile.js';
import type { Provider, ProviderSettings } from '../provider.js';
import { NoNativeApi, OllamaApi } from './api.js';
import { collect, partsOf } from './reply.js';
import { chatBody, requiredTools } from './request.js';
import { configuredWindow, DEFAULT_WINDOW, windowsToTry } from './window.js';

/** Gets the same model by Ollama's OpenAI route, and throws any error but that for a missing native route. */
type Fallback = (error: unknown) => Promise<Required<Pick<Provider, 'chat' | 'embeddings'>>>;

/** Ollama by its native API. Its OpenAI route cannot set the context window, and cuts a long prompt in silence. */
export function ollama(settings: ProviderSettings): Provider {
  const root = (settings.baseURL ?? 'http://127.0.0.1:11434').replace(/\/(?:v1|api)$/, '');
  const api = new OllamaApi(root, settings);
  const fallback: Fallback = async (error) => {
    if (!(error instanceof NoNativeApi)) throw error;
    const { openai } = await import('../openai.js');
    return openai({ ...settings, baseURL: `${root}/v1` }) as Required<Provider>;
  };
  return {
    chat: () => chatModel(api, settings.backend, fallback),
    embeddings: () => embeddingModel(api, settings.backend, fallback),
    freeRoute: { url: `${root}/v1/models`, headers: api.headers },
    lacksModel: async (signal) => (await api.details(signal)) === undefined,
  };
}

function chatModel(api: OllamaApi, backend: BackendConfig, fallback: Fallback): LanguageModelV3 {
  const begin = async (call: LanguageModelV3CallOptions) =>
    partsOf(await send(api, backend, call), requiredTools(call));
  const byOpenAiRoute = async (error: unknown, call: LanguageModelV3CallOptions) => {
    const { chat } = await fallback(error);
    const window = configuredWindow(backend) ?? DEFAULT_WINDOW;
    if (profileOf(call).tokens <= window) return chat();
    throw new BackendError(
      'refused',
      `its address has no /api/chat, so a prompt of over ${window} tokens could be cut; pass that route on, or set "contextTokens" to the server's window`,
    );
  };
  return {
    specificationVersion: 'v3',
    provider: 'ollama',
    modelId: backend.model,
    supportedUrls: {},
    doGenerate: (call) =>
      begin(call).then(collect, async (error: unknown) => (await byOpenAiRoute(error, call)).doGenerate(call)),
    doStream: (call) =>
      begin(call).then(
        (parts) => ({ stream: ReadableStream.from(parts) }),
        async (error: unknown) => (await byOpenAiRoute(error, call)).doStream(call),
      ),
  };
}

async function send(api: OllamaApi, backend: BackendConfig, call: LanguageModelV3CallOptions): Promise<Response> {
  const { abortSignal: signal } = call;
  // For a model that has not been pulled, the request itself gets the error.
  const details = (await api.details(signal)) ?? { isHosted: false };
  const body = chatBody(call, backend, details);
  const windows = await windowsToTry({
    backend,
    details,
    profile: profileOf(call),
    outputLimit: call.maxOutputTokens,
    loadedWindow: () => api.loadedWindow(signal),
  });
  for (;;) {
    try {
      return await api.post('chat', { ...body, options: { ...body.options, num_ctx: windows.shift() } }, signal);
    } catch (error) {
      if (windows.length === 0 || !APICallError.isInstance(error) || error.statusCode !== 400) throw error;
    }
  }
}

function embeddingModel(api: OllamaApi, backend: BackendConfig, fallback: Fallback): EmbeddingModelV3 {
  return {
    specificationVersion: 'v3',
    provider: 'ollama',
    modelId: backend.model,
    maxEmbeddingsPerCall: undefined,
    supportsParallelCalls: false,
    async doEmbed(call) {
      const { values: input, providerOptions, abortSignal } = call;
      const body = {
        input,
        truncate: providerOptions?.ollama?.truncate ?? false,
        dimensions: providerOptions?.openai?.dimensions,
        options: { num_ctx: backend.contextTokens },
      };
      try {
        const response = await api.post('embed', body, abortSignal);
        const reply = parseWithinLimit(await response.text()) as {
          embeddings?: number[][];
          prompt_eval_count?: number;
        };
        return { embeddings: reply.embeddings ?? [], usage: { tokens: reply.prompt_eval_count ?? 0 }, warnings: [] };
      } catch (error) {
        return (await fallback(error)).embeddings().doEmbed(call);
      }
    },
  };
}

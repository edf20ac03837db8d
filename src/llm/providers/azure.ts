import { createAzure } from '@ai-sdk/azure';
import { NO_KEY, type Provider, type ProviderSettings } from './provider.js';

export function azure({ backend, baseURL: given = '', apiKey = NO_KEY, headers, fetch }: ProviderSettings): Provider {
  const { apiVersion, model } = backend;
  const root = `${given.replace(/(?:\/openai)?(?:\/v1)?$/, '')}/openai`;
  const baseURL = apiVersion ? root : `${root}/v1`;
  const provider = createAzure({
    baseURL,
    apiKey,
    apiVersion,
    useDeploymentBasedUrls: apiVersion !== undefined,
    headers,
    fetch,
  });
  return {
    chat: () => provider.chat(model),
    embeddings: () => provider.embeddingModel(model),
    freeRoute: {
      url: `${baseURL}/models${apiVersion ? `?api-version=${encodeURIComponent(apiVersion)}` : ''}`,
      headers: { ...headers, 'api-key': apiKey },
    },
  };
}

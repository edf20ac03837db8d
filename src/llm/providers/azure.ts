import { createAzure } from '@ai-sdk/azure';
import { NO_KEY, type Provider, type ProviderSettings } from './provider.js';
import { relayTo } from './relay-to.js';
import { responsesModel } from './responses-model.js';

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
  const query = apiVersion ? `?api-version=${encodeURIComponent(apiVersion)}` : '';
  const urlOf = (path: string) =>
    `${baseURL}${apiVersion && path !== 'responses' ? `/deployments/${model}` : ''}/${path}${query}`;
  // Responses names the deployment in its body, whatever the version.
  const responses = () =>
    createAzure({
      baseURL,
      apiKey,
      apiVersion,
      headers,
      fetch: (_, init) => fetch(urlOf('responses'), init),
    }).responses(model);
  return {
    chat: () => (backend.api === 'responses' ? responsesModel(responses()) : provider.chat(model)),
    relay: relayTo(fetch, urlOf, { 'api-key': apiKey, ...headers }),
    embeddings: () => provider.embeddingModel(model),
    freeRoute: {
      url: `${baseURL}/models${query}`,
      headers: { ...headers, 'api-key': apiKey },
    },
  };
}

import { createAmazonBedrock } from '@ai-sdk/amazon-bedrock';
import { defaultProvider } from '@aws-sdk/credential-provider-node';
import type { Provider, ProviderSettings } from './provider.js';

export function bedrock({ backend, region, baseURL, apiKey, headers, fetch }: ProviderSettings): Provider {
  const credentialProvider = defaultProvider({ clientConfig: { region: region.name } });
  const provider = createAmazonBedrock({ region: region.name, baseURL, apiKey, credentialProvider, headers, fetch });
  return {
    chat: () => provider.languageModel(backend.model),
    embeddings: () => provider.embeddingModel(backend.model),
  };
}

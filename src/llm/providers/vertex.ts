import { createVertex } from '@ai-sdk/google-vertex';
import { createVertexAnthropic } from '@ai-sdk/google-vertex/anthropic';
import { GoogleAuth } from 'google-auth-library';
import { openai } from './openai.js';
import type { Provider, ProviderSettings, RelayedRequest } from './provider.js';
import { relayTo } from './relay-to.js';

/** Claude and Gemini on Vertex AI, with Google's default credentials. */
export async function vertex(settings: ProviderSettings): Promise<Provider> {
  const { backend, region, headers, fetch } = settings;
  const { auth, project, root } = await locate(settings);
  const shared = {
    project,
    location: region.name,
    headers,
    fetch,
    googleAuthOptions: { authClient: await auth.getClient() },
  };
  if (backend.model.startsWith('claude')) {
    const urlOf = (_: string, { body }: RelayedRequest) =>
      `${root}/publishers/anthropic/models/${backend.model}:${body.raw('stream') === 'true' ? 'streamRawPredict' : 'rawPredict'}`;
    const relay = relayTo(withToken(fetch, auth), urlOf, headers);
    return {
      // Here the model is named in the address, and the version in the body.
      relay: (request) =>
        relay({ ...request, body: request.body.with({ model: undefined, anthropic_version: 'vertex-2023-10-16' }) }),
      chat: () =>
        createVertexAnthropic({ ...shared, baseURL: `${root}/publishers/anthropic/models` }).languageModel(
          backend.model,
        ),
    };
  }
  // An empty key stops the library from reading one for its express mode, which knows no regions.
  const provider = createVertex({ ...shared, apiKey: '', baseURL: `${root}/publishers/google` });
  return {
    chat: () => provider.languageModel(backend.model),
    embeddings: () => provider.embeddingModel(backend.model),
  };
}

/** A model that the user has deployed, which Vertex AI serves in OpenAI's format. */
export async function vertexEndpoint(settings: ProviderSettings): Promise<Provider> {
  const { auth, root } = await locate(settings);
  const { chat, embeddings, relay } = openai({
    ...settings,
    fetch: withToken(settings.fetch, auth),
    baseURL: `${root}/endpoints/${encodeURIComponent(String(settings.region.endpoint))}`,
  });
  return { chat, embeddings, relay };
}

function withToken(fetch: ProviderSettings['fetch'], auth: GoogleAuth): ProviderSettings['fetch'] {
  return async (url, init) => {
    const authorization = `Bearer ${String(await auth.getAccessToken())}`;
    return fetch(url, { ...init, headers: { ...(init?.headers as Record<string, string>), authorization } });
  };
}

async function locate({
  backend,
  region: { name = 'global' },
  baseURL,
}: ProviderSettings): Promise<{ auth: GoogleAuth; project: string; root: string }> {
  const auth = new GoogleAuth({ scopes: 'https://www.googleapis.com/auth/cloud-platform', projectId: backend.project });
  const project = backend.project ?? (await auth.getProjectId());
  const multiRegion = name === 'us' || name === 'eu';
  const host =
    name === 'global'
      ? 'aiplatform.googleapis.com'
      : multiRegion
        ? `aiplatform.${name}.rep.googleapis.com`
        : `${name}-aiplatform.googleapis.com`;
  return { auth, project, root: `${baseURL ?? `https://${host}`}/v1/projects/${project}/locations/${name}` };
}

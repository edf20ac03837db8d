import type { Environment } from '../config/locations.js';
import { isProvidersAddress, providerKey } from '../config/provider-keys.js';
import type { KnownHost } from './host.js';
import { filesOf, readContent, valuesAt } from './rules/read-source.js';

export interface FoundBackend {
  name: string;
  /** What was noticed, as a sentence. */
  news: string;
  entry: { provider: string; model: string; baseUrl?: string | undefined; tier?: 'cloud' };
  key?: string;
}

/** Each provider's small model, as the least costly start. */
const MODELS = { anthropic: 'claude-haiku-4-5', openai: 'gpt-5-mini', gemini: 'gemini-2.5-flash' } as const;

/** The model backends that this machine could use. Only Ollama is asked anything. */
export async function findModels(env: Environment): Promise<FoundBackend[]> {
  const keyed = (Object.keys(MODELS) as (keyof typeof MODELS)[]).flatMap((provider): FoundBackend[] => {
    const found = providerKey(provider, env);
    if (!found || found.fault) return [];
    const { variable, key, address } = found;
    const entry = { provider, model: MODELS[provider] };
    if (!address) return [{ name: provider, news: `${variable} is set.`, entry, key }];
    const news = `${variable} is set for the address in ${address.variable}.`;
    // A proxy on this machine still sends prompts away.
    return [{ name: provider, news, entry: { ...entry, baseUrl: address.url, tier: 'cloud' }, key }];
  });
  return [...(await findOllama(env.OLLAMA_HOST)), ...keyed];
}

/** A file of one of these hosts that sends the provider's usual key to another address. It may then be a proxy's key. */
export function fileRedirecting(provider: string, hosts: readonly KnownHost[]): string | undefined {
  for (const { keyAddresses: source } of hosts) {
    if (source?.provider !== provider) continue;
    for (const { file } of filesOf(source, [])) {
      const content = readContent(file);
      const addresses =
        content && 'values' in content ? source.paths.flatMap((at) => valuesAt(content.values, at)) : [];
      if (addresses.some((url) => typeof url === 'string' && url && !isProvidersAddress(source.provider, url)))
        return file;
    }
  }
  return undefined;
}

async function findOllama(given: string | undefined): Promise<FoundBackend[]> {
  const address = (given || '127.0.0.1').replace('0.0.0.0', '127.0.0.1');
  try {
    const { origin } = new URL(
      address.includes('://') ? address : `http://${address}${/:\d+$/.test(address) ? '' : ':11434'}`,
    );
    const response = await fetch(`${origin}/api/tags`, { signal: AbortSignal.timeout(1500) });
    const { models } = (await response.json()) as { models: { name: string }[] };
    const model = models.find(({ name }) => !/embed|minilm|bge-|[:-]cloud$/i.test(name))?.name;
    const baseUrl = given ? `${origin}/v1` : undefined;
    return model ? [{ name: 'ollama', news: 'Ollama is running.', entry: { provider: 'ollama', model, baseUrl } }] : [];
  } catch {
    return [];
  }
}

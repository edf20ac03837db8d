import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { isLoopbackName } from '../protocol/loopback.js';
import { isRecord } from '../protocol/raw-object.js';
import { backendSchema, type BackendEntry, type Region, type Tier } from './backend-schema.js';
import { checkLlmNames } from './check-llm-names.js';
import { checkSection } from './check-section.js';
import type { LlmSettings } from './llm-schema.js';
import type { Environment } from './locations.js';
import { providerKey, type ProviderKey } from './provider-keys.js';
import type { FileContext } from './read-server.js';
import { secretsIn, secretsInUrl } from './secret-values.js';

export interface BackendConfig extends Omit<BackendEntry, 'apiKey' | 'region'> {
  name: string;
  tier: Tier;
  use: NonNullable<BackendEntry['use']>;
  audio: boolean;
  /** Empty for a backend that needs none, or has a chain of credentials. */
  keys: string[];
  /** Never empty. */
  regions: Region[];
}

const PATH = ['llm', 'backends'];
/** Policy and budgets go by these, so `extraBody` may not replace them. */
const CHECKED_FIELDS =
  /^(?:model|messages|contents|input|prompt|stream|n|num_images|max_(?:completion_|output_)?tokens|inferenceConfig)$/;

/** The backends that can be used. One with a reference that has no value, or a file that is missing, is left out, with a warning. */
export function readBackends(
  llm: unknown,
  settings: LlmSettings | undefined,
  context: FileContext,
  env: Environment,
): BackendConfig[] {
  const { problems, references } = context;
  const written = (isRecord(llm) ? llm.backends : undefined) ?? {};
  if (!isRecord(written)) return (problems.error(PATH, 'Expected backends by name.'), []);

  const backends = Object.entries(written).flatMap(([name, value]) => {
    const path = [...PATH, name];
    const { value: entry, unresolved } = checkSection(backendSchema, { value, path, problems, references });
    if (entry?.caFile && unresolved.length === 0 && !existsSync(resolve(context.folder, entry.caFile)))
      unresolved.push({ path: [...path, 'caFile'], message: `There is no file ${entry.caFile}` });
    const found = entry && keyFromEnvironment(entry, env);
    if (found?.fault) unresolved.push({ path, message: found.fault });
    for (const each of unresolved) problems.warn(each.path, `${each.message}. The backend "${name}" is disabled.`);
    if (!entry || unresolved.length > 0) return [];

    const backend = complete(name, entry, found, context, env);
    for (const secret of [
      ...backend.keys,
      ...Object.values(backend.headers),
      ...secretsIn(backend.headers),
      ...addressesOf(backend).flatMap(secretsInUrl),
    ])
      references.secrets.add(secret);
    const fault = faultOf(backend) ?? extraBodyFault(backend);
    if (fault) problems.error(path, fault);
    return fault ? [] : backend;
  });
  if (settings) checkLlmNames(settings, Object.keys(written), backends, problems);
  return backends;
}

/** The provider's usual key, if a backend with no address of its own would use it, whether by default or by a reference. */
function keyFromEnvironment(entry: BackendEntry, env: Environment): ProviderKey | undefined {
  const { provider, apiKey, baseUrl, region } = entry;
  if (baseUrl !== undefined || region?.some((each) => each.baseUrl)) return undefined;
  const found = providerKey(provider, env);
  return found && (apiKey?.includes(found.key) ?? true) ? found : undefined;
}

function complete(
  name: string,
  { apiKey, region, ...entry }: BackendEntry,
  found: ProviderKey | undefined,
  { folder }: FileContext,
  env: Environment,
): BackendConfig {
  const { provider, caFile } = entry;
  const defaultRegion =
    provider === 'bedrock' ? (env.AWS_REGION ?? env.AWS_DEFAULT_REGION) : provider === 'vertex' ? 'global' : undefined;
  return {
    ...entry,
    name,
    tier: entry.tier ?? (isNearby({ ...entry, regions: region ?? [{}] }) ? 'local' : 'cloud'),
    use: entry.use ?? (provider === 'fal' ? 'images' : 'chat'),
    audio: entry.audio ?? !(['anthropic', 'bedrock', 'ollama'].includes(provider) || entry.model.startsWith('claude')),
    // The other keys of a list were not set for that address.
    keys: found?.address ? [found.key] : (apiKey ?? (found ? [found.key] : [])),
    ...(found?.address && { baseUrl: found.address.url }),
    regions: region ?? [{ name: defaultRegion }],
    caFile: caFile && resolve(folder, caFile),
  };
}

/** The addresses that were written for it, and that it would call. */
function addressesOf({ baseUrl, regions }: Pick<BackendConfig, 'baseUrl' | 'regions'>): string[] {
  return regions.flatMap((region) => region.baseUrl ?? baseUrl ?? []);
}

/** Whether it is safe to take it for the user's own hardware, and so to show it private text. */
function isNearby(backend: Pick<BackendConfig, 'provider' | 'model' | 'baseUrl' | 'regions'>): boolean {
  const hosts = addressesOf(backend).map((address) => new URL(address).hostname);
  // Ollama also runs models as a service, and one on this machine passes a model tagged "cloud" on to it.
  if (/[:-]cloud$/i.test(backend.model) || hosts.some((host) => /(?:^|\.)ollama\.com\.?$/.test(host))) return false;
  if (backend.provider === 'ollama') return true;
  return backend.provider === 'openai' && hosts.length === backend.regions.length && hosts.every(isLoopbackName);
}

function faultOf({ provider, api, use, keys, regions, baseUrl, price }: BackendConfig): string | undefined {
  const urls = addressesOf({ baseUrl, regions }).map((address) => new URL(address));
  if (urls.some(({ username, password }) => username || password))
    return 'A name and password in "baseUrl" are not sent. Give "apiKey", or an Authorization header in "headers".';
  if (urls.some(({ search, hash, pathname }) => search || hash || /\/chat\/completions\/?$/.test(pathname)))
    return 'Its "baseUrl" must be the root of the API, such as http://127.0.0.1:8000/v1, with no route or query.';
  if (keys.some((key) => key.startsWith('sk-ant-oat')))
    return "That is a Claude subscription's sign-in token, which may not be used here. Use an API key.";
  if ((provider === 'fal') !== (use === 'images'))
    return 'Images are made by the provider fal, which makes nothing else.';
  if (provider === 'anthropic' && use === 'embeddings') return 'Anthropic has no embeddings.';
  if (api && provider !== 'openai' && provider !== 'azure') return '"api" is for the providers openai and azure.';
  if (provider === 'bedrock' && !regions[0]?.name) return 'Bedrock needs a "region".';
  if (provider === 'azure' && regions.some((region) => !(region.baseUrl ?? baseUrl)))
    return 'Azure needs a "baseUrl", such as https://NAME.openai.azure.com/openai.';
  if (provider === 'vertex-endpoint' && regions.some(({ endpoint }) => !endpoint))
    return 'Each "region" needs a "name" and an "endpoint".';
  const needed = { chat: ['input', 'output'], embeddings: ['input'], images: ['image'] }[use];
  return price && needed.some((key) => !(key in price)) ? `Its "price" needs "${needed.join('" and "')}".` : undefined;
}

function extraBodyFault({ provider, use, extraBody }: BackendConfig): string | undefined {
  if (extraBody && provider === 'bedrock' && use !== 'chat') return 'On Bedrock, "extraBody" is for chat alone.';
  const field = Object.keys(extraBody ?? {}).find((key) => CHECKED_FIELDS.test(key));
  return field && `Its "extraBody" cannot set "${field}", which comes from the request and the backend's other keys.`;
}

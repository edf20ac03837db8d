import type { BackendEntry } from './backend-schema.js';
import type { Environment } from './locations.js';

/** A provider's key in the environment, and where it was set to go. */
export interface ProviderKey {
  variable: string;
  key: string;
  /** Absent for the provider's own address. */
  address?: { variable: string; url: string };
  /** Why it cannot be used at that address. It then goes nowhere. */
  fault?: string;
}

/** Where each provider's own tools, and the common libraries, look for a key and for the address to send it to. */
const VARIABLES: Partial<Record<BackendEntry['provider'], { keys: string[]; addresses: string[]; host?: string }>> = {
  openai: { keys: ['OPENAI_API_KEY'], addresses: ['OPENAI_BASE_URL', 'OPENAI_API_BASE'], host: 'api.openai.com' },
  anthropic: {
    keys: ['ANTHROPIC_API_KEY'],
    addresses: ['ANTHROPIC_BASE_URL', 'ANTHROPIC_API_BASE', 'ANTHROPIC_API_URL'],
    host: 'api.anthropic.com',
  },
  gemini: {
    keys: ['GEMINI_API_KEY', 'GOOGLE_GENERATIVE_AI_API_KEY'],
    addresses: ['GOOGLE_GEMINI_BASE_URL', 'GEMINI_API_BASE'],
    host: 'generativelanguage.googleapis.com',
  },
  fal: { keys: ['FAL_KEY'], addresses: [] },
};

const OUR_PORT = '8420';

export function providerKey(provider: BackendEntry['provider'], env: Environment): ProviderKey | undefined {
  const { keys = [], addresses = [] } = VARIABLES[provider] ?? {};
  const variable = keys.find((name) => env[name]);
  if (variable === undefined) return undefined;
  const key = env[variable] ?? '';
  const addressVariable = addresses.find((name) => env[name]?.trim());
  if (addressVariable === undefined) return { variable, key };

  const text = env[addressVariable]?.trim() ?? '';
  if (isProvidersAddress(provider, text)) return { variable, key };
  const fault = faultOf(URL.parse(text), key);
  return {
    variable,
    key,
    address: { variable: addressVariable, url: text },
    ...(fault && { fault: `${variable} is set for ${addressVariable}, which ${fault}` }),
  };
}

export function isProvidersAddress(provider: BackendEntry['provider'], url: string): boolean {
  return URL.parse(url)?.host === VARIABLES[provider]?.host;
}

function faultOf(url: URL | null, key: string): string | undefined {
  if (!url || !/^https?:$/.test(url.protocol)) return 'is not an http:// or https:// URL';
  if (url.username || url.password || url.search || url.hash || /\/chat\/completions\/?$/.test(url.pathname))
    return 'is not the plain root of an API';
  // People point these variables at our own model routes. Following them would send each request round in a loop.
  return key.startsWith('tl_') || url.port === OUR_PORT ? 'leads to Trunkline itself' : undefined;
}

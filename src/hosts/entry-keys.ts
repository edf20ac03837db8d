// What each key of a host's entry is about. A key that is in none of these lists counts as a rule, such as `trust`,
// `autoApprove` or `default_tools_approval_mode`, so that one that a host adds tomorrow is not lost either.
import { serverSchema } from '../config/server-schema.js';
import { recordOf } from '../protocol/loose-values.js';
import type { Entry } from './host.js';

/** How the server is reached. These move to our configuration. */
const LAUNCH = new Set([
  'command',
  'cmd',
  'args',
  'env',
  'envs',
  'environment',
  'envFile',
  'cwd',
  'type',
  'transport',
  'transportType',
  'url',
  'uri',
  'serverUrl',
  'httpUrl',
  'headers',
  'http_headers',
  'env_http_headers',
  'requestOptions',
  'bearer_token_env_var',
  'apiKey',
  'auth',
  'authProviderType',
  'scopes',
  'client_id',
  'oauth',
  'oauth_resource',
  'oauthScopes',
  'oauthClient',
  'oauthClientId',
  'oauthPublicClient',
  'oauthGrantType',
]);

/** Lists of tools that are hidden or shown, which our configuration has keys for. */
const TOOL_LISTS = new Set([
  'includeTools',
  'excludeTools',
  'disabledTools',
  'enabled_tools',
  'disabled_tools',
  'available_tools',
  'tools',
]);

/** What is carried over in another way, or only describes the server. */
const HARMLESS = new Set([
  'enabled',
  'disabled',
  'env_vars',
  'env_keys',
  'timeout',
  'connectionTimeout',
  'startup_timeout_sec',
  'startup_timeout_ms',
  'tool_timeout_sec',
  'name',
  'serverName',
  'display_name',
  'description',
  'icon',
  'faviconUrl',
  'id',
  'version',
  'gallery',
  'source',
  'bundled',
  'metadata',
  'registry',
]);

/** The keys that stay with the host when Trunkline runs the server. */
export function hostKeysOf(entry: unknown): Entry {
  return Object.fromEntries(Object.entries(recordOf(entry)).filter(([key]) => !LAUNCH.has(key)));
}

/** The keys that would be lost with the entry. */
export function ruleKeysOf(entry: unknown): string[] {
  return Object.entries(hostKeysOf(entry))
    .filter(([key, value]) => !HARMLESS.has(key) && !saysNothing(value) && !isCarriedOver(key, value))
    .map(([key]) => key);
}

function saysNothing(value: unknown): boolean {
  return !value || (typeof value === 'object' && Object.keys(value).length === 0);
}

function isCarriedOver(key: string, value: unknown): boolean {
  if (!TOOL_LISTS.has(key)) return key in serverSchema.shape;
  if (!Array.isArray(value)) return false;
  return value.every((tool) => !/[*?]/.test(String(tool)) || (key === 'tools' && tool === '*'));
}

/** `modern` has no handshake, sessions or server-initiated requests; `legacy` has all three. */
export type Era = 'legacy' | 'modern';

export const MODERN_REVISION = '2026-07-28';
export const NEWEST_LEGACY_REVISION = '2025-11-25';
export const LEGACY_REVISIONS: readonly string[] = [NEWEST_LEGACY_REVISION, '2025-06-18', '2025-03-26', '2024-11-05'];
export const REVISIONS: readonly string[] = [MODERN_REVISION, ...LEGACY_REVISIONS];

/** The keys of `_meta` that the specification reserves. */
export const Meta = {
  protocolVersion: 'io.modelcontextprotocol/protocolVersion',
  clientInfo: 'io.modelcontextprotocol/clientInfo',
  clientCapabilities: 'io.modelcontextprotocol/clientCapabilities',
  logLevel: 'io.modelcontextprotocol/logLevel',
  serverInfo: 'io.modelcontextprotocol/serverInfo',
  subscriptionId: 'io.modelcontextprotocol/subscriptionId',
  relatedTask: 'io.modelcontextprotocol/related-task',
} as const;

export const Extension = {
  tasks: 'io.modelcontextprotocol/tasks',
  apps: 'io.modelcontextprotocol/ui',
} as const;

/** The requests in whose course the modern era lets a server ask something. */
export const ASKING_METHODS: ReadonlySet<string> = new Set(['tools/call', 'prompts/get', 'resources/read']);

export const LIST_FAMILIES = ['tools', 'prompts', 'resources'] as const;
/** What one `list_changed` notification covers. Resource templates belong to `resources`. */
export type ListFamily = (typeof LIST_FAMILIES)[number];

export function listChangedMethod(family: ListFamily): string {
  return `notifications/${family}/list_changed`;
}

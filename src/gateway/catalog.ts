import type { Capabilities } from '../protocol/capabilities.js';
import type { MirroredArgument } from '../protocol/mirrored-headers.js';

/** One entry of a list. Plain data, so that a catalog can be stored as JSON. */
export interface Item {
  /** Its name, URI or URI template at its source. */
  key: string;
  /** Its other members, as the text of a JSON object. */
  rest: string;
}

export interface Tool extends Item {
  /** `rest` for a client that takes object schemas only, where that differs. */
  restWithObjectSchemas?: string;
  /** The tool says that it is read-only or idempotent. */
  repeatable?: boolean;
  /** The tool runs only as a 2025-11-25 task. */
  needsTask?: boolean;
  /** The resource that is its MCP App. */
  app?: string;
  mirrored?: MirroredArgument[];
}

export interface Lists {
  tools: Tool[];
  prompts: Item[];
  resources: Item[];
  resourceTemplates: Item[];
}

export type ListName = keyof Lists;

export interface CacheHint {
  ttlMs: number;
  cacheScope: 'public' | 'private';
}

/** All that a source offers. It is replaced, never changed. */
export interface Catalog extends Lists {
  capabilities: Capabilities;
  instructions?: string | undefined;
  hints: Record<ListName, CacheHint>;
  /** What was left out because it would make a client reject the whole list. */
  withheld: { list: ListName; name: string; reason: string }[];
}

export const LISTS = {
  tools: { method: 'tools/list', key: 'name', family: 'tools' },
  prompts: { method: 'prompts/list', key: 'name', family: 'prompts' },
  resources: { method: 'resources/list', key: 'uri', family: 'resources' },
  resourceTemplates: { method: 'resources/templates/list', key: 'uriTemplate', family: 'resources' },
} as const;

export const LIST_NAMES = Object.keys(LISTS) as ListName[];

export const NOT_CACHEABLE: CacheHint = { ttlMs: 0, cacheScope: 'private' };

/** For a list that changes only with the configuration. */
export const UNCHANGING: CacheHint = { ttlMs: 3_600_000, cacheScope: 'public' };

export function emptyCatalog(hint: CacheHint): Catalog {
  const hints = { tools: hint, prompts: hint, resources: hint, resourceTemplates: hint };
  return { capabilities: {}, tools: [], prompts: [], resources: [], resourceTemplates: [], hints, withheld: [] };
}

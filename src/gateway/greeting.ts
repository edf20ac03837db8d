import type { Capabilities } from '../protocol/capabilities.js';
import { isRecord } from '../protocol/raw-object.js';
import type { Scope } from './scope.js';

/** What a handshake or a discovery tells a client. */
export interface Greeting {
  capabilities: Capabilities;
  instructions: string | undefined;
}

/** Declared whatever the servers have, because one that starts late may bring any of them. */
const ALWAYS: Capabilities = {
  tools: { listChanged: true },
  prompts: { listChanged: true },
  resources: { listChanged: true, subscribe: true },
  completions: {},
  logging: {},
};

export function greetingOf({ sources, mode }: Scope, ownNames: boolean): Greeting {
  const capabilities = [...sources.map(({ catalog }) => catalog?.capabilities ?? {}), ALWAYS].reduce(merge, {});
  const servers = sources.filter(({ isBuiltIn }) => !isBuiltIn);
  const sections = servers.flatMap(({ name, prefix, catalog }) => {
    if (!catalog?.instructions) return [];
    if (ownNames || (servers.length === 1 && prefix === '')) return catalog.instructions;
    const naming = prefix === '' ? '' : `\n\nThe names of its tools and prompts begin with "${prefix}__".`;
    return `# Server "${name}"${naming}\n\n${catalog.instructions}`;
  });
  if (mode !== 'all' && servers.length > 0)
    sections.unshift(`find_tools finds the tools of these servers: ${servers.map(({ name }) => name).join(', ')}.`);
  return { capabilities, instructions: sections.join('\n\n') || undefined };
}

function merge(a: Capabilities, b: Capabilities): Capabilities {
  const merged = new Map(Object.entries(a));
  for (const [key, value] of Object.entries(b)) {
    const earlier = merged.get(key);
    merged.set(key, isRecord(earlier) && isRecord(value) ? merge(earlier, value) : value || (earlier ?? value));
  }
  return Object.fromEntries(merged);
}

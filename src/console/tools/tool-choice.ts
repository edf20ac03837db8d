import type { Tools } from '../api/replies.js';
import { send } from '../api/request.js';
import { sum } from '../parts/series.js';

export type ListedTool = Tools['tools'][number];

export const ORDERS = {
  'Most used': (a, b) => Number(isOwn(a)) - Number(isOwn(b)) || b.calls - a.calls,
  'Most context': (a, b) => b.tokens - a.tokens,
  'By name': (a, b) => (a.name < b.name ? -1 : 1),
} satisfies Record<string, (a: ListedTool, b: ListedTool) => number>;

/** The gateway's own tools belong to no server: their calls are not counted, and they cannot be hidden. */
export const isOwn = ({ server }: ListedTool) => server === '';
export const isUnused = (tool: ListedTool) => tool.calls === 0 && !isOwn(tool);
export const tokensOf = (tools: readonly ListedTool[]) => sum(tools.map(({ tokens }) => tokens));

/** Those that have every word. */
export function matching(tools: readonly ListedTool[], search: string): ListedTool[] {
  const words = search.toLowerCase().split(/\s+/);
  return tools.filter(({ name, server, description }) => {
    const text = `${name} ${server} ${description}`.toLowerCase();
    return words.every((word) => text.includes(word));
  });
}

export function setHidden(hidden: boolean, tools: Tools['hidden']): Promise<unknown> {
  return send('PATCH', '/tools', { hidden, tools: tools.map(({ server, tool }) => ({ server, tool })) });
}

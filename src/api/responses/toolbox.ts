import { createHash } from 'node:crypto';
import type { LanguageModelV3FunctionTool } from '@ai-sdk/provider';
import type { Gaps } from '../read-blocks.js';
import type { Tool } from './responses-schema.js';

/** A tool as the client knows it. */
export interface ClientTool {
  type: 'function' | 'custom' | 'tool_search';
  name: string;
  namespace?: string | undefined;
}

export const TOOL_SEARCH = 'tool_search';

const LONGEST_NAME = 64;
const NO_ARGUMENTS = { type: 'object', properties: {} };
/** A custom tool takes free text, which the other formats can carry only as an argument. */
const FREE_TEXT = {
  type: 'object',
  properties: { input: { type: 'string', description: "The tool's whole input, as raw text." } },
  required: ['input'],
};

/** The other formats have no namespaces, so one becomes a prefix. OpenAI's default namespace needs none. */
export function flatName({ name, namespace }: Omit<ClientTool, 'type'>): string {
  const whole = namespace && namespace !== 'functions' ? `${namespace}__${name}` : name;
  if (whole.length <= LONGEST_NAME) return whole;
  const hash = createHash('sha256').update(whole).digest('hex').slice(0, 8);
  return `${hash}_${whole.slice(hash.length + 1 - LONGEST_NAME)}`;
}

/** A request's tools as plain functions, and the way back from a function's name to the client's tool. */
export class Toolbox {
  readonly #tools = new Map<string, { client: ClientTool; offered: LanguageModelV3FunctionTool }>();
  readonly #others: LanguageModelV3FunctionTool[] = [];

  constructor(tools: Tool[], gaps: Gaps) {
    const searches = [];
    for (const tool of tools) {
      if (tool.type === 'other' && tool.block.type === 'web_search') searches.push(tool.block);
      else this.#add(tool, gaps);
    }
    // Codex offers web search beside its own tools in every request, and works without it.
    if (this.#tools.size === 0) this.#others.push(...searches.map((search) => gaps.tool(search)));
  }

  get offered(): LanguageModelV3FunctionTool[] | undefined {
    const all = [...[...this.#tools.values()].map(({ offered }) => offered), ...this.#others];
    return all.length > 0 ? all : undefined;
  }

  clientToolOf(name: string): ClientTool {
    return this.#tools.get(name)?.client ?? { type: 'function', name };
  }

  #add(tool: Tool, gaps: Gaps, namespace?: string): void {
    const offer = (client: ClientTool, description: string | undefined, inputSchema: object) => {
      const name = flatName(client);
      this.#tools.set(name, { client, offered: { type: 'function', name, description, inputSchema } });
    };
    switch (tool.type) {
      case 'namespace':
        for (const inner of tool.tools) this.#add(inner, gaps, tool.name);
        return;
      case 'function':
        return offer(
          { type: 'function', name: tool.name, namespace },
          tool.description,
          tool.parameters ?? NO_ARGUMENTS,
        );
      case 'custom': {
        const { syntax, definition } = tool.format ?? {};
        const grammar = definition && `The text in "input" must match this ${syntax ?? ''} grammar:\n${definition}`;
        const description = [tool.description, grammar].filter(Boolean).join('\n\n');
        return offer({ type: 'custom', name: tool.name, namespace }, description, FREE_TEXT);
      }
      case 'tool_search':
        // The vendor's own search finds deferred tools, and a translation offers those from the start.
        if (tool.execution !== 'client') return;
        return offer({ type: 'tool_search', name: TOOL_SEARCH }, tool.description, tool.parameters ?? NO_ARGUMENTS);
      case 'other':
        this.#others.push(gaps.tool(tool.block));
    }
  }
}

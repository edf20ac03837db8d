import type {
  LanguageModelV3Message,
  LanguageModelV3Prompt,
  LanguageModelV3ReasoningPart,
  LanguageModelV3ToolResultPart,
  SharedV3ProviderOptions,
} from '@ai-sdk/provider';
import type { Tier } from '../config/backend-schema.js';
import { parseWithinLimit } from '../protocol/parsed-size.js';
import { ModelError, type CacheMark, type Conversation, type Thought, type ToolCall } from './model-request.js';

/** One question, as `ask_llm` and `trunkline ask` take it. */
export interface Ask {
  prompt: string;
  system?: string | undefined;
  tier?: Tier | undefined;
  schema?: Record<string, unknown> | undefined;
  maxTokens?: number | undefined;
}

interface Markable {
  cache?: CacheMark | undefined;
}

export type FilePart = { type: 'file'; mediaType: string; data: string | URL } & Markable;
export type TextPart = { type: 'text'; text: string } & Markable;

/** A piece of a message, as each wire format is first read into. */
export type Part =
  | TextPart
  | FilePart
  | ({ type: 'reasoning' } & Thought)
  | ({
      type: 'tool-call';
      toolCallId: string;
      toolName: string;
      input: unknown;
      signature?: string | undefined;
    } & Markable)
  | ({
      type: 'tool-result';
      toolCallId: string;
      content: (TextPart | FilePart)[];
      isError?: boolean | undefined;
    } & Markable);

export interface Turn {
  role: 'system' | 'user' | 'assistant';
  parts: Part[];
}

export function conversationOf({ prompt, system, schema, maxTokens }: Ask, files: FilePart[] = []): Conversation {
  const turns: Turn[] = [
    { role: 'system', parts: system ? [{ type: 'text', text: system }] : [] },
    { role: 'user', parts: [{ type: 'text', text: prompt }, ...files] },
  ];
  return {
    prompt: toPrompt(turns),
    maxOutputTokens: maxTokens,
    responseFormat: schema && { type: 'json', schema: schema },
  };
}

/** Throws an `invalid` error for what no provider would take. */
export function toPrompt(turns: readonly Turn[]): LanguageModelV3Prompt {
  const toolNames = new Map<string, string>();
  const prompt = turns.flatMap(({ role, parts }): LanguageModelV3Message[] => {
    const said = parts.filter((part) => part.type === 'file' || (part.type === 'text' && part.text !== '')) as (
      | TextPart
      | FilePart
    )[];
    const calls = parts.filter((part) => part.type === 'tool-call');
    const results = parts.filter((part) => part.type === 'tool-result');
    if (role !== 'assistant' && calls.length > 0)
      throw new ModelError('invalid', 'Only the assistant can call a tool.');
    if (role !== 'user' && results.length > 0)
      throw new ModelError('invalid', "A tool's result cannot come from the assistant.");
    for (const { toolCallId, toolName } of calls) toolNames.set(toolCallId, toolName);
    if (role === 'system') return systemMessages(said);
    if (role === 'assistant') {
      const thoughts = parts.filter((part) => part.type === 'reasoning').map(reasoningPart);
      const signed = calls.map(({ signature, ...call }) =>
        signature ? { ...call, providerOptions: signatureOptions(signature) } : call,
      );
      return said.length + calls.length > 0
        ? [{ role, content: [...thoughts, ...[...said, ...signed].map(withMark)] }]
        : [];
    }

    const outputs = results.map(({ toolCallId, content, isError, cache }): LanguageModelV3ToolResultPart => {
      const toolName = toolNames.get(toolCallId);
      if (toolName === undefined)
        throw new ModelError('invalid', `The tool result "${toolCallId.slice(0, 100)}" answers no earlier tool call.`);
      const mark = cache ?? content.findLast((part) => part.cache && part.type === 'text')?.cache;
      return {
        type: 'tool-result',
        toolCallId,
        toolName,
        output: { type: isError ? 'error-text' : 'text', value: textIn(content) },
        ...(mark && { providerOptions: cacheOptions(mark) }),
      };
    });
    // Most providers take only text as a tool's result, so its files follow as the user's.
    const content = [...results.flatMap((result) => result.content.filter(({ type }) => type === 'file')), ...said];
    return [
      ...(outputs.length > 0 ? [{ role: 'tool', content: outputs } as const] : []),
      ...(content.length > 0 ? [{ role, content: content.map(withMark) }] : []),
    ];
  });
  if (prompt.every(({ role }) => role === 'system')) throw new ModelError('invalid', 'There is no message to answer.');
  return prompt;
}

/** Each provider's library reads its own options, and leaves out a thought that it cannot send. */
export function reasoningPart({ text, signature, redacted, itemId, encrypted }: Thought): LanguageModelV3ReasoningPart {
  if (encrypted) {
    const item = { itemId, reasoningEncryptedContent: encrypted };
    return { type: 'reasoning', text, providerOptions: { openai: item, azure: item } };
  }
  if (!signature && !redacted) return { type: 'reasoning', text };
  const proof = redacted ? { redactedData: redacted } : { signature };
  const bedrock = redacted ? { redactedContent: redacted } : proof;
  return { type: 'reasoning', text, providerOptions: { anthropic: proof, bedrock } };
}

export function signatureOptions(thoughtSignature: string): SharedV3ProviderOptions {
  return { google: { thoughtSignature }, vertex: { thoughtSignature } };
}

/** A mark travels in Anthropic's form, until the backend is known. */
export function cacheOptions({ ttl }: CacheMark): SharedV3ProviderOptions {
  return { anthropic: { cacheControl: { type: 'ephemeral', ...(ttl && { ttl }) } } };
}

function withMark<T extends Markable & { providerOptions?: SharedV3ProviderOptions }>(part: T): T {
  if (!part.cache) return part;
  const { cache, providerOptions, ...rest } = part;
  return { ...rest, providerOptions: { ...providerOptions, ...cacheOptions(cache) } } as T;
}

/** A system message can be marked only at its end, so each mark ends one. */
function systemMessages(parts: readonly (TextPart | FilePart)[]): LanguageModelV3Message[] {
  let start = 0;
  return parts.flatMap(({ cache }, index) => {
    if (!cache && index < parts.length - 1) return [];
    const content = textIn(parts.slice(start, index + 1));
    start = index + 1;
    return { role: 'system', content, ...(cache && { providerOptions: cacheOptions(cache) }) } as const;
  });
}

/** One system message at the start, which is all that many chat templates take. With `keepMarks`, marked ones stay apart. */
export function withSystem(
  prompt: LanguageModelV3Prompt,
  before: string | undefined,
  after: string | undefined,
  keepMarks = false,
): LanguageModelV3Prompt {
  const own = prompt.filter((message) => message.role === 'system');
  const rest = prompt.filter(({ role }) => role !== 'system');
  const system = (content: string | undefined) => (content ? [{ role: 'system', content } as const] : []);
  if (keepMarks && own.some(({ providerOptions }) => providerOptions))
    return [...system(before), ...own, ...system(after), ...rest];
  return [...system([before, ...own.map(({ content }) => content), after].filter(Boolean).join('\n\n')), ...rest];
}

/** A call's input as an object, which MCP and Anthropic's format both require. */
export function inputOf({ input }: Pick<ToolCall, 'input'>): object {
  try {
    const value: unknown = parseWithinLimit(input);
    if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value;
  } catch {
    // A model that is cut off leaves half its JSON.
  }
  return { unparsed: input };
}

function textIn(parts: readonly (TextPart | FilePart)[]): string {
  return parts.flatMap((part) => (part.type === 'text' ? part.text : [])).join('\n');
}

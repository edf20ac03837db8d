import type { LanguageModelV3FunctionTool } from '@ai-sdk/provider';
import * as z from 'zod/mini';
import { cacheOptions, type FilePart, type Part, type TextPart } from '../llm/conversation.js';
import { ModelError, type Conversation, type Effort } from '../llm/model-request.js';
import { jsonObject, maybe, readBody } from '../llm/read-body.js';
import { isWrapped, unwrapProof } from '../llm/thought-wrapper.js';
import { anthropicError, anthropicWriter } from './anthropic-writer.js';
import type { ModelFormat } from './model-format.js';
import { cacheControl, effortOf, Gaps, marked, orOther } from './read-blocks.js';

const text = z.object({ type: z.literal('text'), text: z.string(), cache_control: cacheControl });
const file = z.object({
  type: z.enum(['image', 'document']),
  source: orOther(
    z.discriminatedUnion('type', [
      z.object({ type: z.enum(['base64', 'text']), media_type: z.string(), data: z.string() }),
      z.object({ type: z.literal('url'), url: z.url({ protocol: /^https?$/ }) }),
      z.object({ type: z.literal('file') }),
    ]),
  ),
  cache_control: cacheControl,
});
const toolReference = z.object({ type: z.literal('tool_reference'), tool_name: z.string() });
const inner = orOther(z.discriminatedUnion('type', [text, file, toolReference]));
const content = z.union([z.string(), z.array(inner)]);

const tool = orOther(
  z.discriminatedUnion('type', [
    z.object({
      type: z.literal('custom'),
      name: z.string(),
      description: maybe(z.string()),
      input_schema: jsonObject,
      cache_control: cacheControl,
    }),
  ]),
  'custom',
);

const block = orOther(
  z.discriminatedUnion('type', [
    text,
    file,
    toolReference,
    z.object({
      type: z.literal('tool_use'),
      id: z.string(),
      name: z.string(),
      input: z.unknown(),
      cache_control: cacheControl,
    }),
    z.object({
      type: z.literal('tool_result'),
      tool_use_id: z.string(),
      content: maybe(content),
      is_error: maybe(z.boolean()),
      cache_control: cacheControl,
    }),
    z.object({ type: z.literal('thinking'), thinking: maybe(z.string()), signature: maybe(z.string()) }),
    z.object({ type: z.literal('redacted_thinking'), data: maybe(z.string()) }),
    z.object({
      type: z.enum(['tool_addition', 'tool_removal']),
      tool: z.object({ name: maybe(z.string()), definition: maybe(tool) }),
    }),
  ]),
);
const format = maybe(z.object({ schema: jsonObject }));

const request = z.object({
  model: z._default(z.string(), 'auto'),
  messages: z.array(
    z.object({ role: z.enum(['user', 'assistant', 'system']), content: z.union([z.string(), z.array(block)]) }),
  ),
  system: maybe(content),
  max_tokens: maybe(z.int().check(z.positive())),
  temperature: maybe(z.number()),
  top_p: maybe(z.number()),
  top_k: maybe(z.int()),
  stop_sequences: maybe(z.array(z.string())),
  stream: maybe(z.boolean()),
  tools: maybe(z.array(tool)),
  tool_choice: maybe(
    z.object({ type: z.string(), name: maybe(z.string()), disable_parallel_tool_use: maybe(z.boolean()) }),
  ),
  thinking: maybe(z.object({ type: z.string(), budget_tokens: maybe(z.int()) })),
  output_config: maybe(z.object({ format, effort: z.optional(z.unknown()) })),
  output_format: format,
  cache_control: cacheControl,
  mcp_servers: maybe(z.array(z.unknown())),
  container: z.optional(z.unknown()),
  thread: z.optional(z.unknown()),
});
type Request = z.output<typeof request>;

/** Anthropic's Messages. */
export const anthropicFormat: ModelFormat = {
  name: 'anthropic',
  read(body) {
    const given = readBody(request, body);
    const gaps = new Gaps();
    if (given.mcp_servers?.length) gaps.add('"mcp_servers"');
    for (const field of ['container', 'thread'] as const) if (given[field]) gaps.add(`"${field}"`);
    const schema = (given.output_config?.format ?? given.output_format)?.schema;
    const turns = given.messages.map(({ role, content: blocks }) => ({
      role,
      parts: typeof blocks === 'string' ? toContent(blocks, gaps) : blocks.flatMap((each) => toParts(each, gaps)),
    }));
    const conversation: Conversation = {
      prompt: gaps.prompt([{ role: 'system', parts: toContent(given.system, gaps) }, ...turns]),
      maxOutputTokens: given.max_tokens,
      temperature: given.temperature,
      topP: given.top_p,
      topK: given.top_k,
      stopSequences: given.stop_sequences,
      tools: toolsOf(given, gaps),
      toolChoice: toToolChoice(given.tool_choice, gaps),
      parallelToolCalls: given.tool_choice?.disable_parallel_tool_use ? false : undefined,
      effort: effortIn(given),
      thinkingBudget: given.thinking?.budget_tokens,
      cacheKey: given.cache_control && '',
      responseFormat: schema && { type: 'json', schema },
    };
    // A client that has not asked for thinking may expect the text in the first block.
    const showsThinking = given.thinking !== undefined && given.thinking.type !== 'disabled';
    return {
      model: given.model,
      conversation,
      gaps: gaps.list,
      streams: given.stream === true,
      writer: anthropicWriter(showsThinking),
    };
  },
  error: anthropicError,
};

function effortIn({ thinking, output_config: config }: Request): Effort | undefined {
  if (thinking?.type === 'disabled') return 'none';
  const named = typeof config?.effort === 'string' ? effortOf(config.effort) : undefined;
  if (named || !thinking) return named;
  const { budget_tokens: budget = 8192 } = thinking;
  return budget < 4096 ? 'low' : budget < 16_384 ? 'medium' : 'high';
}

/** The tools as they stand after the changes that were made in mid-conversation. */
function toolsOf({ tools = [], messages }: Request, gaps: Gaps): LanguageModelV3FunctionTool[] | undefined {
  const defined = [...tools];
  const removed = new Set<string | undefined>();
  for (const change of messages.flatMap(({ content: blocks }) => (typeof blocks === 'string' ? [] : blocks))) {
    if (change.type === 'tool_removal') removed.add(change.tool.name);
    if (change.type !== 'tool_addition') continue;
    const { name, definition } = change.tool;
    if (definition) defined.push(definition);
    removed.delete(definition?.type === 'custom' ? definition.name : name);
  }
  const all = defined.map((each): LanguageModelV3FunctionTool => {
    if (each.type === 'other') return gaps.tool(each.block);
    const { name, description, input_schema: inputSchema, cache_control: cache } = each;
    return { type: 'function', name, description, inputSchema, ...(cache && { providerOptions: cacheOptions(cache) }) };
  });
  return all.length > 0 ? all.filter(({ name }) => !removed.has(name)) : undefined;
}

function toToolChoice(choice: Request['tool_choice'], gaps: Gaps): Conversation['toolChoice'] {
  if (choice?.type === 'auto' || choice?.type === 'none') return { type: choice.type };
  if (choice?.type === 'any') return { type: 'required' };
  if (choice?.type !== 'tool') return void (choice && gaps.add('this "tool_choice"'));
  if (choice.name === undefined) throw new ModelError('invalid', 'tool_choice.name: Expected the name of a tool.');
  return { type: 'tool', toolName: choice.name };
}

function toParts(given: z.output<typeof block>, gaps: Gaps): Part[] {
  switch (given.type) {
    case 'tool_use': {
      const { id: toolCallId, name: toolName, input = {} } = given;
      return [marked({ type: 'tool-call', toolCallId, toolName, input }, given.cache_control)];
    }
    case 'tool_result': {
      const { tool_use_id: toolCallId, is_error: isError } = given;
      const parts = toContent(given.content, gaps);
      return [marked({ type: 'tool-result', toolCallId, content: parts, isError }, given.cache_control)];
    }
    case 'thinking': {
      const { thinking = '', signature = '' } = given;
      return [
        { type: 'reasoning', text: thinking, ...(isWrapped(signature) ? unwrapProof(signature) : { signature }) },
      ];
    }
    case 'redacted_thinking':
      return [{ type: 'reasoning', text: '', redacted: given.data }];
    case 'tool_addition':
    case 'tool_removal':
      return [];
    default:
      return toContent([given], gaps);
  }
}

function toContent(given: z.output<typeof content> | undefined, gaps: Gaps): (TextPart | FilePart)[] {
  if (typeof given === 'string') return [{ type: 'text', text: given }];
  return (given ?? []).map((item) => {
    if (item.type === 'other') return gaps.block(item);
    if (item.type === 'text') return marked({ type: 'text', text: item.text }, item.cache_control);
    if (item.type !== 'tool_reference') return marked(toFile(item, gaps), item.cache_control);
    // A translation offers every tool from the start, so this one needs no loading.
    gaps.add('a block of the type "tool_reference"', false);
    return { type: 'text', text: `The tool ${item.tool_name} is available.` };
  });
}

function toFile({ type, source }: z.output<typeof file>, gaps: Gaps): TextPart | FilePart {
  const mediaType = type === 'image' ? 'image/*' : 'application/pdf';
  switch (source.type) {
    case 'url':
      return { type: 'file', mediaType, data: new URL(source.url) };
    case 'text':
      return { type: 'text', text: source.data };
    case 'base64':
      return { type: 'file', mediaType: source.media_type, data: source.data };
    case 'file':
      return gaps.vendorsFile(mediaType);
    case 'other':
      return gaps.block(source);
  }
}

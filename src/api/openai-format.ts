import type { LanguageModelV3FunctionTool } from '@ai-sdk/provider';
import * as z from 'zod/mini';
import { inputOf, type FilePart, type Part, type TextPart, type Turn } from '../llm/conversation.js';
import type { Conversation } from '../llm/model-request.js';
import { jsonObject, maybe, readBody } from '../llm/read-body.js';
import type { ModelFormat } from './model-format.js';
import { openaiError, openaiWriter } from './openai-writer.js';
import { cacheControl, effortOf, fileAt, Gaps, marked, orOther } from './read-blocks.js';

const part = orOther(
  z.discriminatedUnion('type', [
    z.object({ type: z.literal('text'), text: z.string(), cache_control: cacheControl }),
    z.object({ type: z.literal('refusal'), refusal: z.string() }),
    z.object({ type: z.literal('image_url'), image_url: z.object({ url: z.string() }) }),
    z.object({ type: z.literal('input_audio'), input_audio: z.object({ data: z.string(), format: z.string() }) }),
    z.object({ type: z.literal('file'), file: z.object({ file_data: maybe(z.string()) }) }),
  ]),
);

const toolCall = orOther(
  z.discriminatedUnion('type', [
    z.object({
      type: z.literal('function'),
      id: z.string(),
      function: z.object({ name: z.string(), arguments: z.string() }),
      extra_content: maybe(z.object({ google: maybe(z.object({ thought_signature: maybe(z.string()) })) })),
    }),
  ]),
  'function',
);

const message = z.object({
  role: z.enum(['system', 'developer', 'user', 'assistant', 'tool', 'function']),
  content: maybe(z.union([z.string(), z.array(part)])),
  reasoning_content: z.optional(z.unknown()),
  reasoning: z.optional(z.unknown()),
  tool_call_id: maybe(z.string()),
  tool_calls: maybe(z.array(toolCall)),
  cache_control: cacheControl,
});

const tool = orOther(
  z.discriminatedUnion('type', [
    z.object({
      type: z.literal('function'),
      function: z.object({
        name: z.string(),
        description: maybe(z.string()),
        parameters: maybe(jsonObject),
        strict: maybe(z.boolean()),
      }),
    }),
  ]),
);

const number = maybe(z.number());
const count = maybe(z.int().check(z.positive()));

const request = z.object({
  model: z._default(z.string(), 'auto'),
  messages: z.array(message),
  max_tokens: count,
  max_completion_tokens: count,
  temperature: number,
  top_p: number,
  presence_penalty: number,
  frequency_penalty: number,
  seed: number,
  n: count,
  stop: maybe(z.union([z.string(), z.array(z.string())])),
  stream: maybe(z.boolean()),
  stream_options: maybe(z.object({ include_usage: maybe(z.boolean()) })),
  tools: maybe(z.array(tool)),
  tool_choice: maybe(z.union([z.string(), z.object({ function: maybe(z.object({ name: z.string() })) })])),
  parallel_tool_calls: maybe(z.boolean()),
  reasoning_effort: maybe(z.string()),
  prompt_cache_key: maybe(z.string()),
  response_format: maybe(
    z.object({
      type: z.string(),
      json_schema: maybe(z.object({ name: maybe(z.string()), schema: maybe(jsonObject) })),
    }),
  ),
  web_search_options: z.optional(z.unknown()),
  audio: z.optional(z.unknown()),
});

/** OpenAI's Chat Completions. */
export const openaiFormat: ModelFormat = {
  name: 'chat',
  read(body) {
    const given = readBody(request, body);
    const gaps = new Gaps();
    const { response_format: format } = given;
    const wantsJson = format?.type === 'json_object' || format?.type === 'json_schema';
    if (format && !wantsJson && format.type !== 'text') gaps.add(`the response format "${format.type}"`);
    if ((given.n ?? 1) > 1) gaps.add('"n" above 1');
    for (const field of ['web_search_options', 'audio'] as const) if (given[field]) gaps.add(`"${field}"`);
    const conversation: Conversation = {
      prompt: gaps.prompt(given.messages.map((each) => toTurn(each, gaps))),
      maxOutputTokens: given.max_completion_tokens ?? given.max_tokens,
      temperature: given.temperature,
      topP: given.top_p,
      presencePenalty: given.presence_penalty,
      frequencyPenalty: given.frequency_penalty,
      seed: given.seed,
      stopSequences: typeof given.stop === 'string' ? [given.stop] : given.stop,
      tools: given.tools?.map((each) => toTool(each, gaps)),
      toolChoice: toToolChoice(given.tool_choice, gaps),
      parallelToolCalls: given.parallel_tool_calls,
      effort: effortOf(given.reasoning_effort),
      cacheKey: given.prompt_cache_key,
      responseFormat: wantsJson
        ? { type: 'json', name: format.json_schema?.name, schema: format.json_schema?.schema }
        : undefined,
    };
    return {
      model: given.model,
      conversation,
      gaps: gaps.list,
      streams: given.stream === true,
      writer: openaiWriter(given.stream_options?.include_usage === true),
    };
  },
  error: openaiError,
};

function toTool(given: z.output<typeof tool>, gaps: Gaps): LanguageModelV3FunctionTool {
  if (given.type === 'other') return gaps.tool(given.block);
  const { parameters = { type: 'object', properties: {} }, ...rest } = given.function;
  return { type: 'function', ...rest, inputSchema: parameters };
}

function toToolChoice(choice: z.output<typeof request>['tool_choice'], gaps: Gaps): Conversation['toolChoice'] {
  if (choice === 'auto' || choice === 'none' || choice === 'required') return { type: choice };
  if (typeof choice === 'object' && choice.function) return { type: 'tool', toolName: choice.function.name };
  if (choice !== undefined) gaps.add('this "tool_choice"');
  return undefined;
}

function toTurn(given: z.output<typeof message>, gaps: Gaps): Turn {
  const { role, content = [], tool_call_id: toolCallId = '', tool_calls: calls = [], cache_control: cache } = given;
  const said =
    typeof content === 'string'
      ? [{ type: 'text', text: content } as const]
      : content.map((each) => toPart(each, gaps));
  if (role === 'tool')
    return { role: 'user', parts: [marked({ type: 'tool-result', toolCallId, content: said }, cache)] };
  if (role === 'function') gaps.add('a message with the role "function"');
  const reasoning = given.reasoning_content ?? given.reasoning;
  const parts: Part[] = [
    ...(typeof reasoning === 'string' ? [{ type: 'reasoning', text: reasoning } as const] : []),
    ...said,
    ...calls.map((call) => toCall(call, gaps)),
  ];
  return {
    role: role === 'developer' ? 'system' : role === 'function' ? 'user' : role,
    parts: parts.map((each, index) => (index === parts.length - 1 ? marked(each, cache) : each)),
  };
}

function toCall(given: z.output<typeof toolCall>, gaps: Gaps): Part {
  if (given.type === 'other') return gaps.block(given);
  const { name, arguments: text } = given.function;
  const signature = given.extra_content?.google?.thought_signature;
  return {
    type: 'tool-call',
    toolCallId: given.id,
    toolName: name,
    input: inputOf({ input: text || '{}' }),
    signature,
  };
}

function toPart(given: z.output<typeof part>, gaps: Gaps): TextPart | FilePart {
  switch (given.type) {
    case 'text':
      return marked({ type: 'text', text: given.text }, given.cache_control);
    case 'refusal':
      return { type: 'text', text: given.refusal };
    case 'input_audio': {
      const { format, data } = given.input_audio;
      return { type: 'file', mediaType: `audio/${format.replace('mp3', 'mpeg')}`, data };
    }
    case 'image_url':
      return fileAt(given.image_url.url);
    case 'file':
      return given.file.file_data ? fileAt(given.file.file_data) : gaps.vendorsFile('application/pdf');
    case 'other':
      return gaps.block(given);
  }
}

import * as z from 'zod/mini';
import { jsonObject, maybe } from '../../llm/read-body.js';
import { orOther } from '../read-blocks.js';

const text = maybe(z.string());

const part = orOther(
  z.discriminatedUnion('type', [
    z.object({ type: z.enum(['input_text', 'output_text']), text: z.string() }),
    z.object({ type: z.literal('refusal'), refusal: z.string() }),
    z.object({ type: z.literal('input_image'), image_url: text }),
    z.object({ type: z.literal('input_file'), file_data: text }),
  ]),
);
const content = z.union([z.string(), z.array(part)]);

const callable = z.discriminatedUnion('type', [
  z.object({ type: z.literal('function'), name: z.string(), description: text, parameters: maybe(jsonObject) }),
  z.object({
    type: z.literal('custom'),
    name: z.string(),
    description: text,
    format: maybe(z.object({ syntax: text, definition: text })),
  }),
]);

const tool = orOther(
  z.discriminatedUnion('type', [
    callable,
    z.object({ type: z.literal('namespace'), name: z.string(), description: text, tools: z.array(orOther(callable)) }),
    z.object({ type: z.literal('tool_search'), execution: text, description: text, parameters: maybe(jsonObject) }),
  ]),
);

const call = { call_id: z.string(), name: z.string(), namespace: text };
const texts = maybe(z.array(z.object({ text })));

const item = orOther(
  z.discriminatedUnion('type', [
    z.object({
      type: z.literal('message'),
      role: z.enum(['system', 'developer', 'user', 'assistant']),
      content,
    }),
    z.object({ type: z.literal('reasoning'), summary: texts, content: texts, encrypted_content: text }),
    z.object({ type: z.literal('function_call'), ...call, arguments: z.string() }),
    z.object({ type: z.literal('custom_tool_call'), ...call, input: z.string() }),
    z.object({
      type: z.enum(['function_call_output', 'custom_tool_call_output']),
      call_id: z.string(),
      output: content,
    }),
    z.object({ type: z.literal('tool_search_call'), call_id: text, arguments: z.unknown() }),
    z.object({ type: z.literal('tool_search_output'), call_id: text, tools: z.array(tool) }),
    z.object({ type: z.literal('additional_tools'), tools: z.array(tool) }),
    z.object({ type: z.literal('web_search_call') }),
  ]),
  'message',
);

export const responsesRequest = z.object({
  model: z._default(z.string(), 'auto'),
  input: maybe(z.union([z.string(), z.array(item)])),
  instructions: text,
  max_output_tokens: maybe(z.int().check(z.positive())),
  temperature: maybe(z.number()),
  top_p: maybe(z.number()),
  stream: maybe(z.boolean()),
  store: maybe(z.boolean()),
  tools: maybe(z.array(tool)),
  tool_choice: maybe(z.union([z.string(), z.object({ type: z.string(), name: text, namespace: text })])),
  parallel_tool_calls: maybe(z.boolean()),
  reasoning: maybe(z.object({ effort: text })),
  text: maybe(z.object({ format: maybe(z.object({ type: z.string(), name: text, schema: maybe(jsonObject) })) })),
  prompt_cache_key: text,
  previous_response_id: text,
  conversation: z.optional(z.unknown()),
  prompt: z.optional(z.unknown()),
});

export type ResponsesRequest = z.output<typeof responsesRequest>;
export type Item = z.output<typeof item>;
export type Tool = z.output<typeof tool>;
export type Content = z.output<typeof content>;

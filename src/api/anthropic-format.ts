import { randomUUID } from 'node:crypto';
import * as z from 'zod/mini';
import { inputOf, toPrompt, type FilePart, type Part, type TextPart } from '../llm/conversation.js';
import type { Answer, Conversation } from '../llm/model-request.js';
import { jsonObject, maybe, readBody } from '../llm/read-body.js';
import { sseEvent, type ModelFormat, type StreamWriter } from './model-format.js';

const text = z.object({ type: z.literal('text'), text: z.string() });
const file = z.object({
  type: z.enum(['image', 'document']),
  source: z.discriminatedUnion('type', [
    z.object({ type: z.enum(['base64', 'text']), media_type: z.string(), data: z.string() }),
    z.object({ type: z.literal('url'), url: z.url({ protocol: /^https?$/ }) }),
  ]),
});
const content = z.union([z.string(), z.array(z.discriminatedUnion('type', [text, file]))]);
const block = z.discriminatedUnion('type', [
  text,
  file,
  z.object({ type: z.literal('tool_use'), id: z.string(), name: z.string(), input: jsonObject }),
  z.object({
    type: z.literal('tool_result'),
    tool_use_id: z.string(),
    content: maybe(content),
    is_error: maybe(z.boolean()),
  }),
  z.object({ type: z.enum(['thinking', 'redacted_thinking']) }),
]);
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
  tools: maybe(z.array(z.object({ name: z.string(), description: maybe(z.string()), input_schema: jsonObject }))),
  tool_choice: maybe(
    z.discriminatedUnion('type', [
      z.object({ type: z.enum(['auto', 'any', 'none']) }),
      z.object({ type: z.literal('tool'), name: z.string() }),
    ]),
  ),
  output_config: maybe(z.object({ format })),
  output_format: format,
});

const ERROR_TYPES: Record<number, string> = {
  401: 'authentication_error',
  403: 'permission_error',
  404: 'not_found_error',
  413: 'request_too_large',
  429: 'rate_limit_error',
};

/** Anthropic's Messages. */
export const anthropicFormat: ModelFormat = {
  read(body) {
    const given = readBody(request, body);
    const { tool_choice: choice } = given;
    const schema = (given.output_config?.format ?? given.output_format)?.schema;
    const turns = given.messages.map(({ role, content: blocks }) => ({
      role,
      parts: typeof blocks === 'string' ? toContent(blocks) : blocks.flatMap(toParts),
    }));
    const conversation: Conversation = {
      prompt: toPrompt([{ role: 'system', parts: toContent(given.system) }, ...turns]),
      maxOutputTokens: given.max_tokens,
      temperature: given.temperature,
      topP: given.top_p,
      topK: given.top_k,
      stopSequences: given.stop_sequences,
      tools: given.tools?.map(({ name, description, input_schema: input }) => ({
        type: 'function',
        name,
        description,
        inputSchema: input,
      })),
      toolChoice:
        choice?.type === 'tool'
          ? { type: 'tool', toolName: choice.name }
          : choice && { type: choice.type === 'any' ? 'required' : choice.type },
      responseFormat: schema && { type: 'json', schema },
    };
    return { model: given.model, conversation, stream: given.stream ? streamWriter() : undefined };
  },

  write(answer) {
    const calls = answer.toolCalls.map((call) => ({
      type: 'tool_use',
      id: call.id,
      name: call.name,
      input: inputOf(call),
    }));
    const said = answer.text || calls.length === 0 ? [{ type: 'text', text: answer.text }] : [];
    return { ...head(answer.model), content: [...said, ...calls], ...ending(answer), usage: usageOf(answer) };
  },

  error: ({ message }, status) => ({
    type: 'error',
    error: { type: ERROR_TYPES[status] ?? (status >= 500 ? 'api_error' : 'invalid_request_error'), message },
  }),
};

/** A thinking block needs Anthropic's signature to be sent back, so reasoning is left out. */
function streamWriter(): StreamWriter {
  const event = (type: string, more?: object) => sseEvent({ type, ...more }, type);
  let index = -1;
  let inText = false;
  const endText = () => (inText ? event('content_block_stop', { index }) : '');
  return {
    piece(piece) {
      if (piece.type === 'start') {
        return event('message_start', {
          message: {
            ...head(piece.answerer.model),
            content: [],
            stop_reason: null,
            stop_sequence: null,
            usage: { input_tokens: 0, output_tokens: 0 },
          },
        });
      }
      if (piece.type === 'tool') {
        const { id, name } = piece.call;
        const before =
          endText() +
          event('content_block_start', { index: ++index, content_block: { type: 'tool_use', id, name, input: {} } });
        inText = false;
        const delta = { type: 'input_json_delta', partial_json: JSON.stringify(inputOf(piece.call)) };
        return before + event('content_block_delta', { index, delta }) + event('content_block_stop', { index });
      }
      if (piece.type === 'reasoning') return event('ping');
      const before = inText
        ? ''
        : event('content_block_start', { index: ++index, content_block: { type: 'text', text: '' } });
      inText = true;
      return before + event('content_block_delta', { index, delta: { type: 'text_delta', text: piece.text } });
    },
    end: (answer) =>
      endText() + event('message_delta', { delta: ending(answer), usage: usageOf(answer) }) + event('message_stop'),
    fail: (body) => sseEvent(body, 'error'),
  };
}

function toParts(given: z.output<typeof block>): Part[] {
  if (given.type === 'tool_use')
    return [{ type: 'tool-call', toolCallId: given.id, toolName: given.name, input: given.input }];
  if (given.type === 'tool_result')
    return [
      {
        type: 'tool-result',
        toolCallId: given.tool_use_id,
        content: toContent(given.content),
        isError: given.is_error,
      },
    ];
  return given.type === 'text' || 'source' in given ? toContent([given]) : [];
}

function toContent(given: z.output<typeof content> = []): (TextPart | FilePart)[] {
  if (typeof given === 'string') return [{ type: 'text', text: given }];
  return given.map((item) => {
    if (item.type === 'text') return item;
    const { source } = item;
    if (source.type === 'url')
      return {
        type: 'file',
        mediaType: item.type === 'image' ? 'image/*' : 'application/pdf',
        data: new URL(source.url),
      };
    return source.type === 'text'
      ? { type: 'text', text: source.data }
      : { type: 'file', mediaType: source.media_type, data: source.data };
  });
}

function head(model: string): object {
  return { id: `msg_${randomUUID().replaceAll('-', '')}`, type: 'message', role: 'assistant', model };
}

function ending({ finish, toolCalls, stopSequence }: Answer): object {
  const other =
    finish.unified === 'content-filter' ? 'refusal' : stopSequence === undefined ? 'end_turn' : 'stop_sequence';
  return {
    stop_reason: finish.unified === 'length' ? 'max_tokens' : toolCalls.length > 0 ? 'tool_use' : other,
    stop_sequence: stopSequence ?? null,
  };
}

function usageOf({ tokens }: Answer): object {
  return { input_tokens: tokens.input, output_tokens: tokens.output };
}

import { randomUUID } from 'node:crypto';
import * as z from 'zod/mini';
import { toPrompt, type FilePart, type TextPart, type Turn } from '../llm/conversation.js';
import { ModelError, type Answer, type Conversation, type ToolCall } from '../llm/model-request.js';
import { jsonObject, maybe, readBody } from '../llm/read-body.js';
import { sseEvent, type ModelFormat, type StreamWriter } from './model-format.js';

const part = z.discriminatedUnion('type', [
  z.object({ type: z.literal('text'), text: z.string() }),
  z.object({ type: z.literal('refusal'), refusal: z.string() }),
  z.object({ type: z.literal('image_url'), image_url: z.object({ url: z.string() }) }),
  z.object({ type: z.literal('input_audio'), input_audio: z.object({ data: z.string(), format: z.string() }) }),
  z.object({ type: z.literal('file'), file: z.object({ file_data: z.string() }) }),
]);

const message = z.object({
  role: z.enum(['system', 'developer', 'user', 'assistant', 'tool']),
  content: maybe(z.union([z.string(), z.array(part)])),
  tool_call_id: maybe(z.string()),
  tool_calls: maybe(
    z.array(z.object({ id: z.string(), function: z.object({ name: z.string(), arguments: z.string() }) })),
  ),
});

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
  n: maybe(z.literal(1)),
  stop: maybe(z.union([z.string(), z.array(z.string())])),
  stream: maybe(z.boolean()),
  stream_options: maybe(z.object({ include_usage: maybe(z.boolean()) })),
  tools: maybe(
    z.array(
      z.object({
        type: z.literal('function'),
        function: z.object({
          name: z.string(),
          description: maybe(z.string()),
          parameters: maybe(jsonObject),
          strict: maybe(z.boolean()),
        }),
      }),
    ),
  ),
  tool_choice: maybe(
    z.union([z.enum(['auto', 'none', 'required']), z.object({ function: z.object({ name: z.string() }) })]),
  ),
  response_format: maybe(
    z.object({
      type: z.enum(['text', 'json_object', 'json_schema']),
      json_schema: maybe(z.object({ name: maybe(z.string()), schema: maybe(jsonObject) })),
    }),
  ),
});

/** OpenAI's Chat Completions. */
export const openaiFormat: ModelFormat = {
  read(body) {
    const given = readBody(request, body);
    const { tool_choice: choice, response_format: format } = given;
    const conversation: Conversation = {
      prompt: toPrompt(given.messages.map(toTurn)),
      maxOutputTokens: given.max_completion_tokens ?? given.max_tokens,
      temperature: given.temperature,
      topP: given.top_p,
      presencePenalty: given.presence_penalty,
      frequencyPenalty: given.frequency_penalty,
      seed: given.seed,
      stopSequences: typeof given.stop === 'string' ? [given.stop] : given.stop,
      tools: given.tools?.map(({ function: { parameters = { type: 'object', properties: {} }, ...rest } }) => ({
        type: 'function',
        ...rest,
        inputSchema: parameters,
      })),
      toolChoice:
        typeof choice === 'string' ? { type: choice } : choice && { type: 'tool', toolName: choice.function.name },
      responseFormat:
        format && format.type !== 'text'
          ? { type: 'json', name: format.json_schema?.name, schema: format.json_schema?.schema }
          : undefined,
    };
    return {
      model: given.model,
      conversation,
      stream: given.stream ? streamWriter(given.stream_options?.include_usage === true) : undefined,
    };
  },

  write(answer) {
    const calls = answer.toolCalls.length > 0 ? answer.toolCalls.map(toCall) : undefined;
    const said = {
      role: 'assistant',
      content: answer.text || (calls ? null : ''),
      refusal: null,
      reasoning_content: answer.reasoning || undefined,
      tool_calls: calls,
    };
    return {
      ...head('chat.completion', answer.model),
      choices: [{ index: 0, message: said, logprobs: null, finish_reason: finishOf(answer) }],
      usage: usageOf(answer),
    };
  },

  error({ message: text }, status) {
    const type = status === 429 ? 'rate_limit_error' : status >= 500 ? 'server_error' : 'invalid_request_error';
    return { error: { message: text, type, param: null, code: status === 404 ? 'model_not_found' : null } };
  },
};

function streamWriter(withUsage: boolean): StreamWriter {
  let opening = {};
  let calls = 0;
  const chunk = (delta: object, finish: string | null = null) =>
    sseEvent({ ...opening, choices: [{ index: 0, delta, logprobs: null, finish_reason: finish }] });
  return {
    piece(piece) {
      if (piece.type === 'tool') return chunk({ tool_calls: [{ index: calls++, ...toCall(piece.call) }] });
      if (piece.type !== 'start')
        return chunk({ [piece.type === 'text' ? 'content' : 'reasoning_content']: piece.text });
      opening = head('chat.completion.chunk', piece.answerer.model);
      return chunk({ role: 'assistant', content: '' });
    },
    end: (answer) =>
      `${chunk({}, finishOf(answer))}${withUsage ? sseEvent({ ...opening, choices: [], usage: usageOf(answer) }) : ''}data: [DONE]\n\n`,
    fail: (body) => sseEvent(body),
  };
}

function toTurn({
  role,
  content = [],
  tool_call_id: toolCallId = '',
  tool_calls: calls = [],
}: z.output<typeof message>): Turn {
  const parts = typeof content === 'string' ? [{ type: 'text', text: content } as const] : content.map(toPart);
  if (role === 'tool') return { role: 'user', parts: [{ type: 'tool-result', toolCallId, content: parts }] };
  const called = calls.map(({ id, function: { name, arguments: text } }) => {
    try {
      return { type: 'tool-call', toolCallId: id, toolName: name, input: JSON.parse(text || '{}') as unknown } as const;
    } catch {
      throw new ModelError('invalid', `The arguments of the tool call "${id.slice(0, 100)}" are not JSON.`);
    }
  });
  return { role: role === 'developer' ? 'system' : role, parts: [...parts, ...called] };
}

function toPart(given: z.output<typeof part>): TextPart | FilePart {
  if (given.type === 'text') return given;
  if (given.type === 'refusal') return { type: 'text', text: given.refusal };
  if (given.type === 'input_audio')
    return {
      type: 'file',
      mediaType: `audio/${given.input_audio.format.replace('mp3', 'mpeg')}`,
      data: given.input_audio.data,
    };
  const url = given.type === 'file' ? given.file.file_data : given.image_url.url;
  const [prefix, mediaType] = /^data:([^;,]+)(?:;[^,]*)?;base64,/.exec(url) ?? [];
  if (prefix && mediaType) return { type: 'file', mediaType, data: url.slice(prefix.length) };
  // The backend fetches it. We never do.
  if (/^https?:/.test(url) && URL.canParse(url)) return { type: 'file', mediaType: 'image/*', data: new URL(url) };
  throw new ModelError('invalid', 'A file must be a base64 data: URL, or for an image an http(s) URL.');
}

function head(object: string, model: string): object {
  return { id: `chatcmpl-${randomUUID().replaceAll('-', '')}`, object, created: Math.floor(Date.now() / 1000), model };
}

function toCall({ id, name, input }: ToolCall): object {
  return { id, type: 'function', function: { name, arguments: input } };
}

function finishOf({ finish, toolCalls }: Answer): string {
  if (finish.unified === 'length') return 'length';
  return toolCalls.length > 0 ? 'tool_calls' : finish.unified === 'content-filter' ? 'content_filter' : 'stop';
}

function usageOf({ tokens: { input, output } }: Answer): object {
  return { prompt_tokens: input, completion_tokens: output, total_tokens: input + output };
}

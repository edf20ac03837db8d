import { randomUUID } from 'node:crypto';
import type { Answer, ToolCall } from '../llm/model-request.js';
import { sseEvent, type AnswerWriter, type ModelFormat } from './model-format.js';

const ERROR_CODES = { unknown_model: 'model_not_found', unknown_object: 'previous_response_not_found' };

export const openaiError: ModelFormat['error'] = ({ message, kind }, status) => {
  const type = status === 429 ? 'rate_limit_error' : status >= 500 ? 'server_error' : 'invalid_request_error';
  const code = kind === 'unknown_model' || kind === 'unknown_object' ? ERROR_CODES[kind] : null;
  return { error: { message, type, param: null, code } };
};

/** An answer as OpenAI's Chat Completions gives it. */
export function openaiWriter(withUsage: boolean): AnswerWriter {
  let opening = {};
  let index = -1;
  const chunk = (delta: object, finish: string | null = null) =>
    sseEvent({ ...opening, choices: [{ index: 0, delta, logprobs: null, finish_reason: finish }] });
  const callChunk = (call: object) => chunk({ tool_calls: [{ index, ...call }] });
  return {
    whole,
    piece(piece) {
      switch (piece.type) {
        case 'start':
          opening = head('chat.completion.chunk', piece.answerer.model);
          return chunk({ role: 'assistant', content: '' });
        case 'text':
          return chunk({ content: piece.text });
        case 'reasoning':
          return chunk({ reasoning_content: piece.text });
        case 'thought':
          return '';
        case 'tool-start':
          index++;
          return callChunk(toCall({ id: piece.id, name: piece.name, input: '' }));
        case 'tool-input':
          return callChunk({ function: { arguments: piece.text } });
        case 'tool':
          return piece.call.signature ? callChunk({ function: { arguments: '' }, ...signatureOf(piece.call) }) : '';
      }
    },
    end(answer) {
      const usage = withUsage ? sseEvent({ ...opening, choices: [], usage: usageOf(answer) }) : '';
      return `${chunk({}, finishOf(answer))}${usage}data: [DONE]\n\n`;
    },
    fail: (message) => sseEvent(openaiError({ message }, 503)),
  };
}

function whole(answer: Answer): object {
  const calls = answer.toolCalls.length > 0 ? answer.toolCalls.map(toCall) : undefined;
  const message = {
    role: 'assistant',
    content: answer.text || (calls ? null : ''),
    refusal: null,
    reasoning_content: answer.reasoning || undefined,
    tool_calls: calls,
  };
  return {
    ...head('chat.completion', answer.model),
    choices: [{ index: 0, message, logprobs: null, finish_reason: finishOf(answer) }],
    usage: usageOf(answer),
  };
}

function head(object: string, model: string): object {
  return { id: `chatcmpl-${randomUUID().replaceAll('-', '')}`, object, created: Math.floor(Date.now() / 1000), model };
}

function toCall(call: ToolCall): object {
  return { id: call.id, type: 'function', function: { name: call.name, arguments: call.input }, ...signatureOf(call) };
}

/** Where Gemini puts it on its own route for this format. */
function signatureOf({ signature }: ToolCall): object | undefined {
  return signature ? { extra_content: { google: { thought_signature: signature } } } : undefined;
}

function finishOf({ finish, toolCalls }: Answer): string {
  if (finish.unified === 'length') return 'length';
  return toolCalls.length > 0 ? 'tool_calls' : finish.unified === 'content-filter' ? 'content_filter' : 'stop';
}

function usageOf({ tokens: { input, output, cachedInput = 0, cacheWrite = 0 } }: Answer): object {
  return {
    prompt_tokens: input,
    completion_tokens: output,
    total_tokens: input + output,
    prompt_tokens_details: { cached_tokens: cachedInput, cache_write_tokens: cacheWrite },
  };
}

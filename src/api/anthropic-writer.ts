import { randomUUID } from 'node:crypto';
import { inputOf } from '../llm/conversation.js';
import type { Answer, Thought } from '../llm/model-request.js';
import { thoughtsOf } from '../llm/pieces.js';
import { wrapProof } from '../llm/thought-wrapper.js';
import { sseEvent, type AnswerWriter, type ModelFormat } from './model-format.js';

const ERROR_TYPES: Record<number, string> = {
  401: 'authentication_error',
  403: 'permission_error',
  404: 'not_found_error',
  413: 'request_too_large',
  429: 'rate_limit_error',
  529: 'overloaded_error',
};

export const anthropicError: ModelFormat['error'] = ({ message }, status) => ({
  type: 'error',
  error: { type: ERROR_TYPES[status] ?? (status >= 500 ? 'api_error' : 'invalid_request_error'), message },
});

/** An answer as Anthropic's Messages gives it. */
export function anthropicWriter(showsThinking: boolean): AnswerWriter {
  const event = (type: string, more?: object) => sseEvent({ type, ...more }, type);
  let index = -1;
  let open: string | undefined;
  const delta = (change: object) => event('content_block_delta', { index, delta: change });
  const close = (thought: Thought = { text: '' }) => {
    const signature = open === 'thinking' ? delta({ type: 'signature_delta', signature: signatureOf(thought) }) : '';
    const stop = open ? event('content_block_stop', { index }) : '';
    open = undefined;
    return signature + stop;
  };
  const begin = (block: { type: string; [member: string]: unknown }) => {
    const before = close();
    open = block.type;
    return before + event('content_block_start', { index: ++index, content_block: block });
  };
  const inThinking = () => (open === 'thinking' ? '' : begin({ type: 'thinking', thinking: '', signature: '' }));

  return {
    whole: (answer) => whole(answer, showsThinking),
    piece(piece) {
      switch (piece.type) {
        case 'start': {
          const usage = { input_tokens: 0, output_tokens: 0 };
          const message = { ...head(piece.answerer.model), content: [], stop_reason: null, stop_sequence: null, usage };
          return event('message_start', { message });
        }
        case 'text':
          return (
            (open === 'text' ? '' : begin({ type: 'text', text: '' })) + delta({ type: 'text_delta', text: piece.text })
          );
        case 'reasoning':
          return showsThinking ? inThinking() + delta({ type: 'thinking_delta', thinking: piece.text }) : event('ping');
        case 'thought': {
          const { thought } = piece;
          if (!showsThinking || (open !== 'thinking' && thought.text !== '')) return '';
          return (thought.redacted ? begin(toBlock(thought)) : inThinking()) + close(thought);
        }
        case 'tool-start':
          return begin({ type: 'tool_use', id: piece.id, name: piece.name, input: {} });
        case 'tool-input':
          return delta({ type: 'input_json_delta', partial_json: piece.text });
        case 'tool':
          return close();
      }
    },
    end: (answer) =>
      close() + event('message_delta', { delta: ending(answer), usage: usageOf(answer) }) + event('message_stop'),
    fail: (message) => sseEvent(anthropicError({ message }, 503), 'error'),
  };
}

function whole(answer: Answer, showsThinking: boolean): object {
  const thoughts = showsThinking ? thoughtsOf(answer).map(toBlock) : [];
  const calls = answer.toolCalls.map((call) => ({
    type: 'tool_use',
    id: call.id,
    name: call.name,
    input: inputOf(call),
  }));
  const said = answer.text || calls.length === 0 ? [{ type: 'text', text: answer.text }] : [];
  return {
    ...head(answer.model),
    content: [...thoughts, ...said, ...calls],
    ...ending(answer),
    usage: usageOf(answer),
  };
}

function toBlock(thought: Thought) {
  return thought.redacted
    ? { type: 'redacted_thinking', data: thought.redacted }
    : { type: 'thinking', thinking: thought.text, signature: signatureOf(thought) };
}

/** Clients drop a thinking block that has no signature, so another vendor's reasoning gets one of ours. */
function signatureOf(thought: Thought): string {
  return thought.signature ?? wrapProof(thought);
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

/** Anthropic counts what was read from its cache, and written to it, apart from the input. */
function usageOf({ tokens: { input, output, cachedInput = 0, cacheWrite = 0 } }: Answer): object {
  return {
    input_tokens: input - cachedInput - cacheWrite,
    cache_read_input_tokens: cachedInput,
    cache_creation_input_tokens: cacheWrite,
    output_tokens: output,
  };
}

import { randomBytes } from 'node:crypto';
import { inputOf } from '../../llm/conversation.js';
import type { Answer, Piece, Thought } from '../../llm/model-request.js';
import { piecesOf } from '../../llm/pieces.js';
import type { Json } from '../../llm/relay/original.js';
import { OUR_ID_MARK } from '../../llm/relay/responses-wire.js';
import { wrapProof } from '../../llm/thought-wrapper.js';
import { sseEvent, type AnswerWriter } from '../model-format.js';
import { freeTextOf, freeTextReader } from './free-text.js';
import type { Toolbox } from './toolbox.js';

type ItemType = 'message' | 'reasoning' | 'function_call' | 'custom_tool_call' | 'tool_search_call';

/** The item that is being written, and the text or arguments that it has so far. */
interface OpenItem {
  item: Json & { type: ItemType; id: string };
  text: string;
  readFreeText?: (piece: string) => string;
}

const CALLS = {
  function: { type: 'function_call', prefix: 'fc', empty: { arguments: '' } },
  custom: { type: 'custom_tool_call', prefix: 'ctc', empty: { input: '' } },
  tool_search: { type: 'tool_search_call', prefix: 'tsc', empty: { execution: 'client', arguments: {} } },
} as const;
/** The settings that a response repeats, with their defaults. */
const ECHOED = {
  instructions: null,
  max_output_tokens: null,
  metadata: {},
  parallel_tool_calls: true,
  previous_response_id: null,
  reasoning: null,
  store: true,
  temperature: null,
  text: { format: { type: 'text' } },
  tool_choice: 'auto',
  tools: [],
  top_p: null,
};
const INCOMPLETE: Record<string, string> = { length: 'max_output_tokens', 'content-filter': 'content_filter' };

/** An answer as OpenAI's Responses gives it. A whole one is built by the same steps as a stream. */
export class ResponsesWriter implements AnswerWriter {
  readonly #id = newId('resp');
  readonly #createdAt = Math.floor(Date.now() / 1000);
  readonly #output: Json[] = [];
  #model = '';
  #sequence = 0;
  #open: OpenItem | undefined;

  constructor(
    private readonly request: Json,
    private readonly toolbox: Toolbox,
    private readonly keep: (id: string, output: Json[]) => void,
  ) {}

  whole(answer: Answer): object {
    for (const piece of piecesOf(answer)) this.piece(piece);
    this.#close();
    return this.#finish(answer);
  }

  piece(piece: Exclude<Piece, { type: 'relayed' }>): string {
    switch (piece.type) {
      case 'start': {
        this.#model = piece.answerer.model;
        const response = this.#response('in_progress');
        return this.#event('created', { response }) + this.#event('in_progress', { response });
      }
      case 'text':
        return this.#inMessage() + this.#add(piece.text);
      case 'reasoning':
        return this.#inReasoning() + this.#add(piece.text);
      case 'thought':
        if (this.#open?.item.type !== 'reasoning' && piece.thought.text !== '') return '';
        return this.#inReasoning() + this.#close(piece.thought);
      case 'tool-start':
        return this.#beginCall(piece.id, piece.name);
      case 'tool-input':
        return this.#add(piece.text);
      case 'tool':
        return this.#close();
    }
  }

  end(answer: Answer): string {
    const before = this.#close();
    const response = this.#finish(answer);
    return before + this.#event(response.status, { response });
  }

  fail(message: string): string {
    return this.#event('failed', { response: this.#response('failed', { error: { code: 'server_error', message } }) });
  }

  #inMessage(): string {
    if (this.#open?.item.type === 'message') return '';
    const item = { type: 'message', id: newId('msg'), role: 'assistant', content: [] } as const;
    return this.#begin(item) + this.#itemEvent('content_part.added', { content_index: 0, part: outputText('') });
  }

  #inReasoning(): string {
    if (this.#open?.item.type === 'reasoning') return '';
    const before = this.#begin({ type: 'reasoning', id: newId('rs'), summary: [] });
    return before + this.#itemEvent('reasoning_summary_part.added', { summary_index: 0, part: summaryText('') });
  }

  #beginCall(callId: string, offeredName: string): string {
    const { type: kind, name, namespace } = this.toolbox.clientToolOf(offeredName);
    const { type, prefix, empty } = CALLS[kind];
    const naming = kind === 'tool_search' ? {} : { name, namespace };
    return this.#begin({ type, id: newId(prefix), call_id: callId, ...naming, ...empty });
  }

  #begin(item: OpenItem['item']): string {
    const before = this.#close();
    this.#open = { item, text: '' };
    const added = { output_index: this.#output.length, item: { ...item, status: 'in_progress' } };
    return before + this.#event('output_item.added', added);
  }

  #add(delta: string): string {
    const open = this.#open as OpenItem;
    open.text += delta;
    switch (open.item.type) {
      case 'message':
        return this.#itemEvent('output_text.delta', { content_index: 0, delta, logprobs: [] });
      case 'reasoning':
        return this.#itemEvent('reasoning_summary_text.delta', { summary_index: 0, delta });
      case 'function_call':
        return this.#itemEvent('function_call_arguments.delta', { delta });
      case 'custom_tool_call':
        open.readFreeText ??= freeTextReader();
        return this.#itemEvent('custom_tool_call_input.delta', { delta: open.readFreeText(delta) });
      case 'tool_search_call':
        return '';
    }
  }

  #close(thought: Thought = { text: '' }): string {
    if (!this.#open) return '';
    const { events, members } = this.#ending(this.#open, thought);
    const item = { ...this.#open.item, status: 'completed', ...members };
    const before = Object.entries(events).map(([type, more]) => this.#itemEvent(type, more));
    const done = this.#event('output_item.done', { output_index: this.#output.length, item });
    this.#output.push(item);
    this.#open = undefined;
    return before.join('') + done;
  }

  /** The events that end an item, and the members that it has once it is whole. */
  #ending({ item, text }: OpenItem, thought: Thought): { events: Record<string, object>; members: object } {
    switch (item.type) {
      case 'message':
        return {
          events: {
            'output_text.done': { content_index: 0, text, logprobs: [] },
            'content_part.done': { content_index: 0, part: outputText(text) },
          },
          members: { content: [outputText(text)] },
        };
      case 'reasoning':
        return {
          events: {
            'reasoning_summary_text.done': { summary_index: 0, text },
            'reasoning_summary_part.done': { summary_index: 0, part: summaryText(text) },
          },
          members: { summary: [summaryText(text)], encrypted_content: wrapProof(thought) },
        };
      case 'function_call':
        return {
          events: { 'function_call_arguments.done': { name: item.name, arguments: text } },
          members: { arguments: text },
        };
      case 'custom_tool_call': {
        const members = { input: freeTextOf(text) };
        return { events: { 'custom_tool_call_input.done': members }, members };
      }
      case 'tool_search_call':
        return { events: {}, members: { arguments: inputOf({ input: text }) } };
    }
  }

  #finish({ finish, tokens: { input, output, cachedInput = 0, cacheWrite = 0 } }: Answer) {
    this.keep(this.#id, this.#output);
    const reason = INCOMPLETE[finish.unified];
    return this.#response(reason ? 'incomplete' : 'completed', {
      incomplete_details: reason ? { reason } : null,
      usage: {
        input_tokens: input,
        input_tokens_details: { cached_tokens: cachedInput, cache_write_tokens: cacheWrite },
        output_tokens: output,
        output_tokens_details: { reasoning_tokens: 0 },
        total_tokens: input + output,
      },
    });
  }

  #response(status: string, more?: object) {
    const echoed = Object.entries(ECHOED).map(([name, usual]): [string, unknown] => [
      name,
      this.request[name] ?? usual,
    ]);
    return {
      id: this.#id,
      object: 'response',
      created_at: this.#createdAt,
      status,
      model: this.#model,
      output: this.#output,
      error: null,
      incomplete_details: null,
      usage: null,
      ...Object.fromEntries(echoed),
      ...more,
    };
  }

  #itemEvent(type: string, more: object): string {
    return this.#event(type, { item_id: this.#open?.item.id, output_index: this.#output.length, ...more });
  }

  #event(name: string, more: object): string {
    const type = `response.${name}`;
    return sseEvent({ type, sequence_number: this.#sequence++, ...more }, type);
  }
}

function newId(prefix: string): string {
  return `${prefix}${OUR_ID_MARK}${randomBytes(16).toString('hex')}`;
}

function outputText(text: string): object {
  return { type: 'output_text', text, annotations: [], logprobs: [] };
}

function summaryText(text: string): object {
  return { type: 'summary_text', text };
}

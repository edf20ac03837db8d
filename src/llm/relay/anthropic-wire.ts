import { recordOf } from '../../protocol/loose-values.js';
import { isWrapped } from '../thought-wrapper.js';
import { recordsIn, stringOf, type Json } from './original.js';
import type { Reading } from './reading.js';
import { uploadsIn } from './references.js';
import { idRenamer } from './tool-ids.js';
import { ReplyError, type ReplyReader, type Wire } from './wire.js';

/** Anthropic's Messages. */
export const anthropicWire: Wire = {
  history: 'messages',
  limits: ['max_tokens'],
  known: new Set(['model', 'messages', 'system', 'tools', 'max_tokens', 'stream', 'metadata']),

  withSystem(body, text) {
    const own = body.get('system');
    const blocks = typeof own === 'string' ? [{ type: 'text', text: own }] : recordsIn(own);
    return body.with({ system: [{ type: 'text', text }, ...blocks.filter((block) => block.text !== '')] });
  },

  /** Another backend's reasoning has no signature that Anthropic knows, and its ids may be of any form. */
  cleanHistory(messages, { toolCallId }) {
    const ids = idRenamer(toolCallId);
    const clean = (block: Json): Json[] => {
      if (block.type === 'thinking' && isWrapped(block.signature)) return [];
      if (block.type === 'tool_use') return [ids.inCall(block, 'id')];
      return [block.type === 'tool_result' ? ids.inResult(block, 'tool_use_id') : block];
    };
    const cleaned = messages.flatMap<Json>((message) => {
      const blocks = recordsIn(message.content);
      const content = blocks.flatMap(clean);
      if (blocks.every((block, index) => block === content[index])) return message;
      return content.length > 0 ? { ...message, content } : [];
    });
    return messages.every((message, index) => message === cleaned[index]) ? undefined : cleaned;
  },

  reader,
};

function reader(reading: Reading, request: Json): ReplyReader {
  const usage: Json = {};
  // A stream gives its counts in two events, and the later may leave some out.
  const readUsage = (given: unknown, isFinal: boolean) => {
    for (const [name, count] of Object.entries(recordOf(given))) if (count !== null) usage[name] = count;
    const cachedInput = Number(usage.cache_read_input_tokens ?? 0);
    const cacheWrite = Number(usage.cache_creation_input_tokens ?? 0);
    reading.count({
      input: Number(usage.input_tokens) + cachedInput + cacheWrite,
      output: isFinal ? usage.output_tokens : undefined,
      cachedInput,
      cacheWrite,
      cacheWrite1h: recordOf(usage.cache_creation).ephemeral_1h_input_tokens,
    });
    reading.searches = Math.max(0, Number(recordOf(usage.server_tool_use).web_search_requests) || 0);
  };
  const readBlock = (block: Json) => {
    if (block.type === 'text') reading.say('text', block.text);
    else if (block.type === 'tool_use') reading.call(block.id, block.name);
    else reading.say('other', block.type);
    if (block.citations) reading.isPartial = true;
    for (const id of uploadsIn(block)) reading.stored.add(id);
  };
  const readState = ({ stop_reason: reason, stop_sequence: sequence, container }: Json) => {
    reading.finish ??= stringOf(reason) || undefined;
    reading.stopSequence ??= stringOf(sequence) || undefined;
    if (container) reading.stored.add(stringOf(recordOf(container).id));
  };
  const readMessage = (message: Json, isFinal: boolean) => {
    if (request.thread) reading.stored.add(stringOf(message.id));
    recordsIn(message.content).forEach(readBlock);
    readState(message);
    readUsage(message.usage, isFinal);
  };

  return {
    whole(reply) {
      if (!Array.isArray(reply.content)) throw new ReplyError(reply.error ?? 'its reply has no content');
      readMessage(reply, true);
    },
    event(event) {
      const delta = recordOf(event.delta);
      if (event.type === 'error') throw new ReplyError(event.error);
      if (event.type === 'message_start') readMessage(recordOf(event.message), false);
      else if (event.type === 'content_block_start') readBlock(recordOf(event.content_block));
      else if (event.type === 'content_block_delta') {
        if (delta.type === 'text_delta') reading.say('text', delta.text);
        else reading.say('other', delta.thinking ?? delta.partial_json ?? delta.type);
      } else if (event.type === 'message_delta') {
        readState(delta);
        readUsage(event.usage, true);
      }
      return undefined;
    },
  };
}

import { recordOf } from '../../protocol/loose-values.js';
import { FAILED } from '../backends/generate.js';
import { NO_SIGNATURE } from '../providers/chat-dialect.js';
import { chunkRepairer } from './chunk-repairs.js';
import { recordsIn, stringOf, type Json } from './original.js';
import type { Reading } from './reading.js';
import { idRenamer } from './tool-ids.js';
import { ReplyError, type ReplyReader, type Wire } from './wire.js';

/** OpenAI's Chat Completions. */
export const chatWire: Wire = {
  history: 'messages',
  limits: ['max_tokens', 'max_completion_tokens'],
  known: new Set(['model', 'messages', 'tools', 'max_tokens', 'max_completion_tokens', 'stream', 'stream_options']),

  /** Many chat templates take one system message, and only at the start. */
  withSystem(body, system) {
    const messages = recordsIn(body.get('messages'));
    const [first = {}, ...rest] = messages;
    if (first.role !== 'system') return body.with({ messages: [{ role: 'system', content: system }, ...messages] });
    const content =
      typeof first.content === 'string'
        ? `${system}\n\n${first.content}`
        : [{ type: 'text', text: system }, ...recordsIn(first.content)];
    return body.with({ messages: [{ ...first, content }, ...rest] });
  },

  /** After a failover, the calls in a conversation are another model's. */
  cleanHistory(messages, { toolCallId, toolCallNeeds }) {
    const ids = idRenamer(toolCallId);
    const cleaned = messages.map((message) => {
      if (message.role === 'tool') return ids.inResult(message, 'tool_call_id');
      const given = recordsIn(message.tool_calls);
      const calls = given.map((call) => ids.inCall(call, 'id'));
      const [first] = calls;
      if (!first) return message;
      if (toolCallNeeds === 'signature' && !first.extra_content) calls[0] = { ...first, extra_content: NO_SIGNATURE };
      if (toolCallNeeds === 'reasoning' && typeof message.reasoning_content !== 'string')
        return { ...message, reasoning_content: '', tool_calls: calls };
      return calls.every((call, index) => call === given[index]) ? message : { ...message, tool_calls: calls };
    });
    return cleaned.every((message, index) => message === messages[index]) ? undefined : cleaned;
  },

  reader,
};

function reader(reading: Reading, request: Json): ReplyReader {
  const wantsUsage = recordOf(request.stream_options).include_usage === true;
  const repair = chunkRepairer();
  const readChoice = (choice: Json) => {
    const reason = stringOf(choice.finish_reason);
    if (choice.error || FAILED.test(reason))
      throw new ReplyError(choice.error ?? `its answer ended with ${reason}`, true);
    const said = recordOf(choice.message ?? choice.delta);
    const isFirst = !choice.index;
    reading.say(isFirst ? 'text' : 'other', said.content);
    reading.say(isFirst ? 'reasoning' : 'other', said.reasoning_content ?? said.reasoning);
    reading.say('other', said.refusal);
    for (const call of recordsIn(said.tool_calls)) {
      if (call.id) reading.call(call.id, recordOf(call.function).name);
      reading.say('other', recordOf(call.function).arguments);
    }
    if (said.function_call) reading.call('', recordOf(said.function_call).name);
    if (recordOf(said.audio).id) reading.stored.add(stringOf(recordOf(said.audio).id));
    if (choice.logprobs || said.audio || Array.isArray(said.content)) reading.say('other', ' ');
    reading.finish ??= reason || undefined;
  };
  const read = (reply: Json) => {
    if (reply.error) throw new ReplyError(reply.error);
    const usage = recordOf(reply.usage);
    const details = recordOf(usage.prompt_tokens_details);
    reading.count({
      input: usage.prompt_tokens,
      output: usage.completion_tokens,
      cachedInput: details.cached_tokens ?? usage.prompt_cache_hit_tokens,
      cacheWrite: details.cache_write_tokens,
    });
    recordsIn(reply.choices).forEach(readChoice);
  };

  return {
    whole(reply) {
      read(reply);
      if (recordsIn(reply.choices).length === 0) throw new ReplyError('its reply has no choices');
    },
    event(event) {
      read(event);
      return !wantsUsage && event.usage && recordsIn(event.choices).length === 0 ? 'drop' : repair(event);
    },
  };
}

import { recordOf } from '../../protocol/loose-values.js';
import { isWrapped } from '../thought-wrapper.js';
import { recordsIn, stringOf, type Json } from './original.js';
import type { Reading } from './reading.js';
import { uploadsIn } from './references.js';
import { ReplyError, type ReplyReader, type Wire } from './wire.js';

/** In the id of each item that a translation made, which no vendor would know. */
export const OUR_ID_MARK = '_trunkline';

const ENDINGS = new Set(['response.completed', 'response.incomplete', 'response.failed']);

/** OpenAI's Responses. */
export const responsesWire: Wire = {
  history: 'input',
  limits: ['max_output_tokens'],
  known: new Set(['model', 'input', 'instructions', 'tools', 'max_output_tokens', 'stream', 'client_metadata']),

  withSystem: (body, system) =>
    body.with({ instructions: [system, body.string('instructions')].filter(Boolean).join('\n\n') }),

  cleanHistory(items) {
    const isOurs = (item: Json) => stringOf(item.id).includes(OUR_ID_MARK) || isWrapped(item.encrypted_content);
    if (!items.some(isOurs)) return undefined;
    return items.flatMap<Json>((item) => {
      if (!isOurs(item)) return item;
      return item.type === 'reasoning' ? [] : { ...item, id: undefined };
    });
  },

  reader,
};

function reader(reading: Reading, request: Json): ReplyReader {
  const store = (id: unknown) => request.store !== false && reading.stored.add(stringOf(id));
  const readItem = (item: Json) => {
    if (item.call_id) reading.call(item.call_id, item.name);
    else if (item.type !== 'message') reading.say('other', item.type);
    store(item.id);
    for (const id of uploadsIn(item)) reading.stored.add(id);
  };
  const readEnding = (response: Json) => {
    if (response.error || response.status === 'failed') throw new ReplyError(response.error);
    const usage = recordOf(response.usage);
    const details = recordOf(usage.input_tokens_details);
    reading.count({
      input: usage.input_tokens,
      output: usage.output_tokens,
      cachedInput: details.cached_tokens,
      cacheWrite: details.cache_write_tokens,
    });
    reading.finish = stringOf(recordOf(response.incomplete_details).reason) || 'completed';
    store(response.id);
  };
  let hasDeltas = false;
  const readWholeItem = (item: Json) => {
    readItem(item);
    if (item.type !== 'message' || hasDeltas) return;
    for (const { text, refusal } of recordsIn(item.content)) {
      reading.say('text', text);
      reading.say('other', refusal);
    }
  };

  return {
    whole(reply) {
      readEnding(reply);
      if (!Array.isArray(reply.output)) throw new ReplyError('its reply has no output');
      recordsIn(reply.output).forEach(readWholeItem);
    },
    event(event) {
      const type = stringOf(event.type);
      if (type === 'error') throw new ReplyError(event.error ?? event);
      if (ENDINGS.has(type)) readEnding(recordOf(event.response));
      else if (type === 'response.output_item.added') readItem(recordOf(event.item));
      else if (type === 'response.output_item.done') readWholeItem(recordOf(event.item));
      else if (type === 'response.output_text.delta') {
        hasDeltas = true;
        reading.say('text', event.delta);
      } else reading.say('other', event.delta);
      return undefined;
    },
  };
}

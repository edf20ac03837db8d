import fc from 'fast-check';
import { expect } from 'vitest';
import { anthropicFormat } from '../../src/api/anthropic-format.js';
import { openaiFormat } from '../../src/api/openai-format.js';
import { ModelError } from '../../src/llm/model-request.js';
import { anyText, damaged, fuzz } from './fuzz.js';

const text = (words) => ({ type: 'text', text: words });
const schema = { type: 'object' };

const openai = (said = 'hi', input = { a: 1 }, answer = 'done') => ({
  max_tokens: 5,
  stop: ['x'],
  messages: [
    { role: 'developer', content: said },
    { role: 'user', content: [text(said), { type: 'image_url', image_url: { url: 'data:image/png;base64,AA==' } }] },
    { role: 'assistant', tool_calls: [{ id: 'c', function: { name: 't', arguments: JSON.stringify(input) } }] },
    { role: 'tool', tool_call_id: 'c', content: answer },
  ],
  tools: [{ type: 'function', function: { name: 't', parameters: schema } }],
  tool_choice: { function: { name: 't' } },
  response_format: { type: 'json_schema', json_schema: { schema } },
});

const anthropic = (said = 'hi', input = { a: 1 }, answer = 'done') => ({
  max_tokens: 5,
  stop_sequences: ['x'],
  system: said,
  messages: [
    {
      role: 'user',
      content: [text(said), { type: 'image', source: { type: 'base64', media_type: 'image/png', data: 'AA==' } }],
    },
    { role: 'assistant', content: [{ type: 'tool_use', id: 'c', name: 't', input }] },
    { role: 'user', content: [{ type: 'tool_result', tool_use_id: 'c', content: [text(answer)] }] },
  ],
  tools: [{ name: 't', input_schema: schema }],
  tool_choice: { type: 'tool', name: 't' },
  output_config: { format: { schema } },
});

// Zod leaves out a key of that one name.
const input = fc.dictionary(
  anyText.filter((key) => key !== '__proto__'),
  fc.jsonValue({ maxDepth: 1 }),
);

fuzz('one conversation reads alike in both formats', 60, [anyText, input, anyText], (...parts) => {
  const read = (format, body) => JSON.parse(JSON.stringify(format.read(JSON.parse(JSON.stringify(body))).conversation));
  const one = read(openaiFormat, openai(...parts));
  const other = read(anthropicFormat, anthropic(...parts));
  expect(JSON.stringify(one.prompt)).toBe(JSON.stringify(other.prompt));
  expect({ ...one, prompt: [] }).toEqual({ ...other, prompt: [] });
});

const ODD = [
  'system',
  'thinking',
  'document',
  'data:;base64,',
  'http://[',
  { type: 'url', url: 'http:a' },
  { type: 'url', url: ' http://a ' },
];

for (const [name, format, body] of [
  ['OpenAI', openaiFormat, openai()],
  ['Anthropic', anthropicFormat, anthropic()],
]) {
  fuzz(`a damaged ${name} request is read, or refused as invalid`, 200, [damaged(body, ODD)], (given) => {
    let read;
    try {
      read = format.read(given);
    } catch (error) {
      if (!(error instanceof ModelError)) throw error;
      return expect(error.kind).toBe('invalid');
    }
    expect(read.conversation.prompt.some(({ role }) => role !== 'system')).toBe(true);
  });
}

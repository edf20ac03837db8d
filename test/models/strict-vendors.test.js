// Each stand-in refuses what its vendor refuses, and names its source.
import { beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { sharedWorld } from '../support/world.js';
import { deepseek, geminiByOpenAiRoute, openaiReasoning, vllm } from './stand-ins/chat-vendors.js';
import { anthropic, bedrock, gemini } from './stand-ins/native-vendors.js';
import { ollama } from './stand-ins/ollama.js';
import { behindGateway, text, TOOLS, user } from './stand-ins/set-up.js';
import { CALL, SIGNATURE, THOUGHT } from './stand-ins/stand-in.js';

/** With this, every answer is fetched as a stream. */
const STREAMED = { firstTokenTimeout: '1m' };
const CLAUDE_THOUGHTS = `[{"type":"thinking","thinking":"${THOUGHT}","signature":"${SIGNATURE}"},{"type":"redacted_thinking","data":"aGlkZGVu"}`;

/** Each backend, and what it must get back in the second turn of a tool loop. */
const BACKENDS = {
  'o3.whole': [openaiReasoning('o3'), {}, '"tool_calls"'],
  'gpt.whole': [openaiReasoning('gpt-5.5'), {}, '"tool_calls"'],
  'deepseek.whole': [deepseek, {}, `"reasoning_content":"${THOUGHT}"`],
  'deepseek.streamed': [deepseek, { ...STREAMED, apiKey: ['one', 'two'] }, `"reasoning_content":"${THOUGHT}"`],
  'gemini-chat.whole': [geminiByOpenAiRoute, {}, `"thought_signature":"${SIGNATURE}"`],
  'gemini-chat.streamed': [geminiByOpenAiRoute, STREAMED, `"thought_signature":"${SIGNATURE}"`],
  'vllm.whole': [vllm, { apiKey: ['one', 'two'] }, `"reasoning":"${THOUGHT}"`],
  'anthropic.whole': [anthropic, {}, CLAUDE_THOUGHTS],
  'anthropic.streamed': [anthropic, STREAMED, CLAUDE_THOUGHTS],
  'bedrock.whole': [bedrock, {}, `"reasoningText":{"text":"${THOUGHT}","signature":"${SIGNATURE}"}`],
  'gemini.whole': [gemini, {}, `"thoughtSignature":"${SIGNATURE}"`],
  'gemini.streamed': [gemini, STREAMED, `"thoughtSignature":"${SIGNATURE}"`],
  'ollama.whole': [ollama(), {}, `"thinking":"${THOUGHT}"`],
  'ollama.streamed': [ollama(), STREAMED, `"thinking":"${THOUGHT}"`],
};
const NAMES = Object.keys(BACKENDS);

const here = sharedWorld();
let sample, chat, standIns;
beforeAll(async () => {
  ({ sample, chat, standIns } = await behindGateway(here(), BACKENDS));
});
beforeEach(() => {
  for (const standIn of Object.values(standIns)) Object.assign(standIn, { requests: [], refusals: [], override: null });
});

const lastBody = (name) => standIns[name].requests.at(-1).body;
const exchange = (id) => [
  { role: 'assistant', content: [{ type: 'tool_use', id, ...CALL }] },
  { role: 'user', content: [{ type: 'tool_result', toolUseId: id, content: [text('4 degrees')] }] },
];
/** A refusal would send the request on to another backend, so this also checks who answered. */
async function sampleAt(name, params) {
  const result = await sample(name, params);
  expect(standIns[name].refusals).toEqual([]);
  expect(NAMES.filter((each) => standIns[each].requests.length > 0)).toEqual([name]);
  return result;
}

describe.each(NAMES)('%s', (name) => {
  test('finishes a tool loop by sampling, and gets its own reasoning back', async () => {
    const messages = [user(`What is the weather, ${name}?`)];
    const settings = { tools: TOOLS, temperature: 0.2, stopSequences: ['END'] };
    const first = await sampleAt(name, { messages, ...settings });
    expect(first).toMatchObject({ stopReason: 'toolUse', content: [{ type: 'tool_use', ...CALL }] });
    messages.push(...exchange(first.content[0].id));
    const second = await sampleAt(name, { messages, ...settings, toolChoice: { mode: 'none' } });
    expect(second).toMatchObject({ stopReason: 'endTurn', content: text('It is 4 degrees.') });
    expect(JSON.stringify(lastBody(name))).toContain(BACKENDS[name][2]);

    // The same call in another conversation is another call.
    messages[0] = user(`And the weather now, ${name}?`);
    await sampleAt(name, { messages, ...settings, toolChoice: { mode: 'none' } });
    expect(JSON.stringify(lastBody(name))).not.toMatch(new RegExp(`${THOUGHT}|${SIGNATURE}`));
  });

  test('takes over a tool loop that another model began', async () => {
    const foreign = ['functions.weather:0', 'call_0', 'call_0'].flatMap(exchange);
    const result = await sampleAt(name, { messages: [user(`The weather thrice, ${name}?`), ...foreign], tools: TOOLS });
    expect(result.stopReason).toBe('toolUse');
  });

  test('is sent only the settings that it takes', async () => {
    const answer = await chat(name, 'Hello', { temperature: 0.5, top_p: 0.9, stop: ['END'], max_tokens: 2000 });
    expect(answer).toMatchObject({ status: 200, text: 'It is unknown.' });
  });
});

test.each([5000, 60_000])('an output limit is fitted to the window that %i characters leave', async (length) => {
  const content = 'word '.repeat(length / 5);
  expect((await chat('vllm.whole', content, { max_tokens: 32_000 })).status).toBe(200);
  expect(lastBody('vllm.whole').max_tokens).toBeGreaterThan(8000);
});

test.each([
  ['vllm.whole', { chat_template_kwargs: { enable_thinking: false } }],
  ['gpt.whole', { reasoning_effort: 'none' }],
  ['gemini.whole', { generationConfig: { thinkingConfig: { thinkingLevel: 'low' } } }],
  ['ollama.whole', { think: false }],
])('%s thinks as little as it can for a small limit, and only then', async (name, fields) => {
  expect((await sampleAt(name, { messages: [user('Hello')], maxTokens: 100 })).content).toEqual(text('It is unknown.'));
  expect(lastBody(name)).toMatchObject(fields);
  await sampleAt(name, { messages: [user('Hello')], maxTokens: 8000 });
  expect(lastBody(name)).not.toMatchObject(fields);
});

describe('a failure that comes with status 200', () => {
  const error = { code: 502, message: 'The cause.' };
  const failedChoice = { choices: [{ message: { content: '' }, delta: {}, finish_reason: 'error', error }] };
  const malformed = { candidates: [{ finishReason: 'MALFORMED_FUNCTION_CALL', finishMessage: 'The cause.' }] };

  test.each([
    ['deepseek.whole', { json: failedChoice }],
    ['deepseek.streamed', { events: [failedChoice] }],
    ['deepseek.whole', { json: { error } }],
    ['deepseek.streamed', { events: [{ error }] }],
    ['anthropic.whole', { json: { type: 'error', error } }],
    ['gemini.whole', { json: malformed }],
    ['gemini.streamed', { events: [malformed] }],
    ['ollama.whole', { lines: [{ error: 'The cause.' }] }],
  ])("is a failure of %s, with the vendor's message: %j", async (name, reply) => {
    standIns[name].override = () => reply;
    const answer = await chat(name, 'Hello');
    expect(answer.status).toBeGreaterThanOrEqual(500);
    expect(answer.text).toContain('The cause.');
  });
});

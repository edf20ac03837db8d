import Anthropic from '@anthropic-ai/sdk';
import OpenAI from 'openai';
import { beforeAll, describe, expect, test } from 'vitest';
import { bearer, newKey } from '../public/set-up.js';
import { sharedWorld, world } from '../support/world.js';
import { eventsOf } from './stand-ins/native-vendors.js';
import { chunk, claudeSays, FORMATS, responseOf, setUp, sse } from './wire-backends.js';

const SCHEMA = { type: 'object', properties: { city: { type: 'string' } } };
const WEATHER = { type: 'function', name: 'weather', parameters: SCHEMA };
const ASK = [{ role: 'user', content: 'Weather?' }];
const MARK = { type: 'ephemeral', ttl: '1h' };
const THINKING = [
  { type: 'thinking', thinking: 'Hm.', signature: 'signed' },
  { type: 'redacted_thinking', data: 'hidden' },
];
const USE = { type: 'tool_use', id: 'toolu_1', name: 'weather', input: { city: 'Oslo' } };
const callChunk = (index, text, name) =>
  chunk({ tool_calls: [{ index, ...(name && { id: `call_${index}` }), function: { name, arguments: text } }] });

describe('between formats', () => {
  const shared = sharedWorld();
  let rig;
  let openai;
  let anthropic;
  beforeAll(async () => {
    const backends = {
      chat: 'chat',
      claude: 'anthropic',
      older: ['anthropic', { model: 'claude-sonnet-4-5' }],
      gpt: ['responses', { model: 'gpt-5' }],
      plain: ['chat', { model: 'gpt-4o' }],
      routed: ['chat', { model: 'anthropic/claude-sonnet-4.5' }],
    };
    rig = await setUp(backends, {}, shared());
    openai = new OpenAI({ baseURL: `${rig.gateway.origin}/v1`, apiKey: 'none', maxRetries: 0 });
    anthropic = new Anthropic({ baseURL: rig.gateway.origin, apiKey: 'none', maxRetries: 0 });
  });
  const lastTo = (name) => rig[name].requests.at(-1).body;
  const respond = (body, streams) =>
    streams ? openai.responses.stream(body).finalResponse() : openai.responses.create(body);

  test.each([false, true])("Claude's thinking goes to a Responses client and back (streaming: %s)", async (streams) => {
    const reply = claudeSays([...THINKING, USE], { input_tokens: 5, cache_read_input_tokens: 90, output_tokens: 2 });
    rig.claude.reply = ({ body }) => (body.stream ? { events: eventsOf(reply) } : { json: reply });
    const request = { model: 'claude', tools: [WEATHER], reasoning: { effort: 'low' }, prompt_cache_key: 'k' };
    const first = await respond({ ...request, input: ASK, parallel_tool_calls: false }, streams);
    expect(lastTo('claude')).toMatchObject({
      thinking: { type: 'adaptive' },
      output_config: { effort: 'low' },
      tool_choice: { disable_parallel_tool_use: true },
      messages: [{ content: [{ cache_control: { type: 'ephemeral' } }] }],
    });
    expect(first.usage).toMatchObject({ input_tokens: 95, input_tokens_details: { cached_tokens: 90 } });

    // With another opening, the gateway's own memory of the turn does not apply.
    const result = { type: 'function_call_output', call_id: 'toolu_1', output: 'rain' };
    const input = [{ role: 'user', content: `Again ${streams}` }, ...first.output, result];
    await respond({ ...request, input }, streams);
    expect(lastTo('claude').messages[1].content).toEqual([...THINKING, USE]);

    await openai.responses.create({ ...request, model: 'gpt', input });
    expect(JSON.stringify(lastTo('gpt').input)).toMatch(/^(?!.*trunkline).*toolu_1/);
  });

  test("OpenAI's encrypted reasoning goes to Anthropic's client and back", async () => {
    const thought = {
      type: 'reasoning',
      id: 'rs_1',
      encrypted_content: 'sealed',
      summary: [{ type: 'summary_text', text: 'Hm.' }],
    };
    const call = { type: 'function_call', id: 'fc_1', call_id: 'call_1', name: 'weather', arguments: '{}' };
    rig.gpt.reply = () => ({ json: responseOf([thought, call]) });
    const tools = [{ name: 'weather', input_schema: SCHEMA }];
    const request = { model: 'gpt', max_tokens: 4000, tools, thinking: { type: 'enabled', budget_tokens: 2000 } };
    const { content } = await anthropic.messages.create({ ...request, messages: ASK });
    const messages = [
      { role: 'user', content: 'Again' },
      { role: 'assistant', content },
      { role: 'user', content: [{ type: 'tool_result', tool_use_id: 'call_1', content: 'rain' }] },
    ];
    await anthropic.messages.create({ ...request, messages });
    expect(lastTo('gpt')).toMatchObject({ store: false, reasoning: { effort: 'low' }, tools: [{ strict: false }] });
    expect(lastTo('gpt').input[1]).toEqual(thought);
  });

  test('cache marks and effort go where the backend has a place for them, and nowhere else', async () => {
    const marked = (text) => ({ type: 'text', text, cache_control: MARK });
    const content = [marked('Long.'), { type: 'text', text: 'Short.' }];
    const messages = [
      { role: 'system', content: [marked('Rules.')] },
      { role: 'user', content },
    ];
    await openai.chat.completions.create({ model: 'older', messages, max_tokens: 9000, reasoning_effort: 'low' });
    expect(lastTo('older')).toMatchObject({ max_tokens: 9000, thinking: { type: 'enabled', budget_tokens: 2048 } });
    expect([lastTo('older').system, lastTo('older').messages[0].content]).toEqual([[marked('Rules.')], content]);

    const request = { max_tokens: 9000, messages: [{ role: 'user', content }], output_config: { effort: 'max' } };
    for (const model of ['routed', 'plain']) await anthropic.messages.create({ ...request, model });
    expect(lastTo('routed')).toMatchObject({ reasoning_effort: 'high', messages: [{ content }] });
    expect(JSON.stringify(lastTo('plain'))).not.toMatch(/cache_control|effort/);
  });

  test.each([
    ['anthropic', 'chat', { tools: [{ name: 'weather', input_schema: SCHEMA }] }],
    ['responses', 'chat', { tools: [WEATHER] }],
    ['responses', 'chat', { tools: [{ type: 'custom', name: 'weather' }] }],
    ['chat', 'claude', { tools: [{ type: 'function', function: WEATHER }] }],
  ])("a call's arguments reach a client of %s from %s before they are complete", async (format, model, more) => {
    const start = '{"input":"Kath';
    const events = {
      chat: [callChunk(0, start, 'weather'), callChunk(0, 'mandu"}'), chunk({}, 'tool_calls')],
      claude: eventsOf(claudeSays([USE])).flatMap((event) =>
        event.delta?.partial_json
          ? [start, 'mandu"}'].map((text) => ({ ...event, delta: { ...event.delta, partial_json: text } }))
          : event,
      ),
    }[model];
    const cut = events.findIndex((event) => JSON.stringify(event).includes('mandu'));
    let release;
    const seen = new Promise((resolve) => (release = resolve));
    rig[model].reply = () => ({ chunks: [sse(events.slice(0, cut)), seen.then(() => sse(events.slice(cut)))] });
    let text = '';
    for await (const bytes of (
      await rig.open(format, { ...FORMATS[format].request('Hi'), ...more, model, stream: true })
    ).body)
      if ((text += Buffer.from(bytes)).includes('Kath')) release();
    expect(text).toMatch(/Kath"[^]*"mandu/);
  });

  test('interleaved calls come one after another, and reasoning only to a client that asked', async () => {
    const events = [
      chunk({ reasoning_content: 'Hm.' }),
      callChunk(0, '{"city":', 'weather'),
      callChunk(1, '{"city":', 'weather'),
      callChunk(0, '"Oslo"}'),
      callChunk(1, '"Rome"}'),
      callChunk(2, '', 'weather'),
      chunk({}, 'tool_calls'),
    ];
    rig.chat.reply = () => ({ events });
    const calls = [{ city: 'Oslo' }, { city: 'Rome' }, {}].map((input) => ({ type: 'tool_use', input }));
    const contentOf = async (more) =>
      (await anthropic.messages.stream({ model: 'chat', max_tokens: 9, messages: ASK, ...more }).finalMessage())
        .content;
    expect(await contentOf()).toMatchObject(calls);
    expect(await contentOf({ thinking: { type: 'adaptive' } })).toMatchObject([{ thinking: 'Hm.' }, ...calls]);
  });

  test("Codex's namespaces and free-text tools become functions, and come back as they were", async () => {
    const name = 'a_very_long_name'.repeat(4);
    const tools = [
      { type: 'namespace', name: 'mcp__notes', tools: [{ type: 'custom', name }] },
      { type: 'web_search' },
    ];
    const text = 'line "one"\n😀';
    rig.chat.reply = ({ body }) => {
      const json = JSON.stringify({ input: text }).replace('😀', '\\ud83d\\ude00');
      const pieces = [...json].map((each) => callChunk(0, each));
      return { events: [callChunk(0, '', body.tools[0].function.name), ...pieces, chunk({}, 'tool_calls')] };
    };
    const events = [];
    for await (const event of await openai.responses.create({ model: 'chat', input: 'Hi', tools, stream: true }))
      events.push(event);
    expect(lastTo('chat').tools).toMatchObject([{ function: { name: expect.stringMatching(/^\w{64}$/) } }]);
    expect(events.map(({ delta = '' }) => delta).join('')).toBe(text);
    const call = { type: 'custom_tool_call', namespace: 'mcp__notes', name, input: text };
    expect(events.at(-1)).toMatchObject({ type: 'response.completed', response: { output: [call] } });
    await expect(openai.responses.create({ model: 'chat', input: 'Hi', tools: tools.slice(1) })).rejects.toThrow(
      'web_search',
    );
  });

  test('malformed arguments in the history are accepted', async () => {
    const call = { id: 'c', type: 'function', function: { name: 'weather', arguments: '{"city":"Os' } };
    const messages = [
      ...ASK,
      { role: 'assistant', tool_calls: [call] },
      { role: 'tool', tool_call_id: 'c', content: 'No.' },
    ];
    await openai.chat.completions.create({ model: 'older', messages });
    expect(lastTo('older').messages[1].content[0].input).toEqual({ unparsed: '{"city":"Os' });
  });

  test('a stream that is cut or runs out of tokens says so to a Responses client', async () => {
    const statusAfter = async (...more) => {
      rig.chat.reply = () => ({ events: [chunk({ content: 'Hel' }), ...more] });
      return /event: (\S+)\n.*\n\n$/.exec(
        (await rig.send('responses', { model: 'chat', input: 'Hi', stream: true })).text,
      )[1];
    };
    expect([await statusAfter(chunk({}, 'length')), await statusAfter()]).toEqual([
      'response.incomplete',
      'response.failed',
    ]);
  });
});

test.each([
  [undefined, '/openai/v1/responses'],
  ['2025-04-01-preview', '/openai/responses?api-version=2025-04-01-preview'],
])('Azure takes Responses, relayed or translated, with the version %s at %s', async (apiVersion, url) => {
  const { send, a } = await setUp({ a: ['responses', { provider: 'azure', apiVersion }] });
  for (const format of ['responses', 'chat']) {
    expect((await send(format, FORMATS[format].request('Hi'))).text).toContain('Hello.');
    expect(a.requests.at(-1)).toMatchObject({ url, headers: { 'api-key': 'key-of-a' }, body: { model: 'a-model' } });
  }
});

test('a backend that stores nothing still serves previous_response_id, to the one caller', async () => {
  const here = world({});
  const other = bearer(await newKey(here, 'other'));
  const { send, a } = await setUp({ a: 'chat' }, {}, here);
  const create = async (body) => JSON.parse((await send('responses', body)).text);
  const first = await create({ input: 'One', instructions: 'Once.' });
  const second = await create({ input: 'Two', previous_response_id: first.id });
  await create({
    input: [{ type: 'item_reference', id: first.output[0].id }, ...ASK],
    previous_response_id: second.id,
  });
  expect(a.requests[2].body.messages.map(({ content }) => content).join()).toBe('One,Hello.,Two,Hello.Hello.,Weather?');
  expect((await send('responses', { input: 'Two', previous_response_id: first.id }, other)).status).toBe(404);
  const unstored = await create({ input: 'One', store: false });
  expect((await send('responses', { input: 'Two', previous_response_id: unstored.id })).status).toBe(404);
});

test('embeddings are relayed or translated, counted, kept local, and never made by another model', async () => {
  const use = 'embeddings';
  const { gateway, send, report, far, twin, near, google } = await setUp(
    {
      far: ['chat', { use, model: 'e', price: { input: 1e6 }, budget: { request: 50 } }],
      twin: ['chat', { use, model: 'e', price: { input: 1e6 }, budget: { request: 50 } }],
      near: ['chat', { use, tier: 'local' }],
      google: ['chat', { use, provider: 'gemini' }],
    },
    { policy: { keepLocal: { keywords: ['confidential'] } } },
  );
  const json = { data: [{ index: 0, embedding: [1, 2] }], usage: { prompt_tokens: 3 }, new: 1 };
  for (const backend of [far, twin, near]) backend.reply = () => ({ json });
  const embed = (body) => send('/v1/embeddings', body);
  expect(JSON.parse((await embed({ input: 'Hi', user: 'u' })).text)).toEqual(json);
  expect(far.requests[0]).toMatchObject({ url: '/v1/embeddings', body: { model: 'e', input: 'Hi', user: 'u' } });
  expect((await report()).cost_usd).toBe(3);

  for (const [body, status] of [
    [{ input: ['Hi', 'Confidential'] }, 403],
    [{ input: [[1, 2]] }, 403],
    [{ input: 'long '.repeat(20) }, 429],
    [{ input: [] }, 400],
    [{ input: 'Hi', model: 'none' }, 404],
  ])
    expect([body, (await embed(body)).status]).toEqual([body, status]);
  far.reply = () => ({ status: 500, json: {} });
  expect([(await embed({ input: 'Hi' })).backend, near.requests]).toEqual(['twin', []]);
  expect((await embed({ input: [[1, 2]], model: 'near' })).backend).toBe('near');

  google.reply = () => ({ json: { embeddings: [{ values: [0.5, 1] }, { values: [2, 4] }] } });
  const client = new OpenAI({ baseURL: `${gateway.origin}/v1`, apiKey: 'none' });
  const { data } = await client.embeddings.create({ model: 'google', input: ['a', 'b'], dimensions: 2 });
  expect(data.map(({ embedding }) => embedding.join())).toEqual(['0.5,1', '2,4']);
  expect(google.requests[0].body.requests[0].outputDimensionality).toBe(2);
});

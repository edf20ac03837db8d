import Anthropic from '@anthropic-ai/sdk';
import OpenAI from 'openai';
import { expect, test } from 'vitest';
import { newKey } from '../public/set-up.js';
import { post } from '../support/wire-clients.js';
import { setUp } from './set-up.js';

const messages = [{ role: 'user', content: 'Weather?' }];
const schema = { type: 'object', properties: { city: { type: 'string' } } };
const callsTools = ({ body }) =>
  body.messages.at(-1).role === 'tool'
    ? { text: `Told ${body.messages.at(-1).content}` }
    : {
        text: 'Looking.',
        toolCalls: ['Oslo', 'Rome'].map((city) => ({ name: 'weather', arguments: JSON.stringify({ city }) })),
      };

test.each([false, true])("OpenAI's client calls tools and goes on (streaming: %s)", async (streaming) => {
  const { gateway, a } = await setUp({ a: 'local' });
  a.behave = callsTools;
  const client = new OpenAI({ baseURL: `${gateway.origin}/v1`, apiKey: 'sk-ignored' });
  const send = (all) => {
    const body = {
      model: 'auto',
      messages: all,
      tools: [{ type: 'function', function: { name: 'weather', parameters: schema } }],
    };
    return streaming
      ? client.chat.completions.stream({ ...body, stream_options: { include_usage: true } }).finalChatCompletion()
      : client.chat.completions.create(body);
  };
  const first = await send(messages);
  const { message } = first.choices[0];
  expect(first).toMatchObject({
    model: 'a-model',
    usage: { completion_tokens: 7 },
    choices: [{ finish_reason: 'tool_calls', message: { content: 'Looking.' } }],
  });
  expect(message.tool_calls.map((call) => JSON.parse(call.function.arguments).city)).toEqual(['Oslo', 'Rome']);
  const second = await send([
    ...messages,
    message,
    ...message.tool_calls.map(({ id }) => ({ role: 'tool', tool_call_id: id, content: 'rain' })),
  ]);
  expect(second.choices).toMatchObject([{ finish_reason: 'stop', message: { content: 'Told rain' } }]);
  expect(a.calls[0].headers.authorization).toBeUndefined();
  expect((await client.models.list()).data.map(({ id }) => id)).toEqual(['auto', 'local', 'a']);
  for (const id of ['auto', 'a', 'a-model']) expect(await client.models.retrieve(id)).toMatchObject({ id });
  await expect(client.models.retrieve('none')).rejects.toMatchObject({ status: 404, code: 'model_not_found' });
  await expect(client.chat.completions.create({ model: 'none', messages })).rejects.toBeInstanceOf(
    OpenAI.NotFoundError,
  );
});

test.each([false, true])("Anthropic's client calls tools and goes on (streaming: %s)", async (streaming) => {
  const { gateway, a } = await setUp({ a: 'local' }, { aliases: { 'org/*': 'local' } });
  a.behave = callsTools;
  const client = new Anthropic({ baseURL: gateway.origin, apiKey: 'sk-ignored' });
  const send = (all) => {
    const body = {
      model: 'auto',
      max_tokens: 50,
      system: [{ type: 'text', text: 'Be brief.' }],
      messages: all,
      tools: [{ name: 'weather', input_schema: schema }],
    };
    return streaming ? client.messages.stream(body).finalMessage() : client.messages.create(body);
  };
  const first = await send(messages);
  expect(first).toMatchObject({
    stop_reason: 'tool_use',
    usage: { input_tokens: a.answered.input, output_tokens: 7 },
    content: [{ text: 'Looking.' }, { input: { city: 'Oslo' } }, { input: { city: 'Rome' } }],
  });
  const results = first.content.slice(1).map(({ id }) => ({ type: 'tool_result', tool_use_id: id, content: 'rain' }));
  const second = await send([
    ...messages,
    { role: 'assistant', content: first.content },
    { role: 'user', content: results },
  ]);
  expect(second).toMatchObject({ stop_reason: 'end_turn', content: [{ type: 'text', text: 'Told rain' }] });
  expect(a.calls[0].system).toBe('Be brief.');
  expect((await client.models.list()).data[0].id).toBe('auto');
  expect(await client.models.retrieve('org/m:4b')).toMatchObject({ id: 'local', type: 'model' });
  await expect(client.models.retrieve('none')).rejects.toMatchObject({ error: { error: { type: 'not_found_error' } } });
  expect((await client.messages.countTokens({ model: 'auto', messages })).input_tokens).toBeGreaterThan(0);
  await expect(client.messages.create({ model: 'auto', max_tokens: 0, messages })).rejects.toMatchObject({
    status: 400,
    error: { error: { message: expect.stringContaining('max_tokens') } },
  });
});

test("a key that may not use models is refused in the vendors' shape of error", async () => {
  const { here, gateway } = await setUp({ a: 'local' });
  const apiKey = await newKey(here, 'narrow', '--tool', 'server_status');
  const error = { type: 'permission_error', message: 'This key may not use models.' };
  const request = { model: 'auto', max_tokens: 9, messages };
  await expect(
    new OpenAI({ baseURL: `${gateway.origin}/v1`, apiKey }).chat.completions.create(request),
  ).rejects.toMatchObject({ status: 403, error });
  await expect(new Anthropic({ baseURL: gateway.origin, apiKey }).messages.create(request)).rejects.toMatchObject({
    error: { type: 'error', error },
  });
});

test.each(['chat/completions', 'messages'])('bad input to /v1/%s gets a clear error', async (route) => {
  const { gateway, a } = await setUp({ a: 'local' });
  const url = `${gateway.origin}/v1/${route}`;
  for (const [body, words] of [
    ['{', 'not a JSON object'],
    [{ messages: [] }, 'no message'],
    [{ messages: [{ role: 'user', content: [{ type: 'text' }] }] }, 'messages.0.content.0.text'],
    [`{"a":${'['.repeat(300)}${']'.repeat(300)}}`, 'limits.jsonDepth'],
  ]) {
    expect(await post(url, body)).toMatchObject({
      status: 400,
      message: { error: { message: expect.stringContaining(words) } },
    });
  }
  expect([
    (await post(url, { messages }, { 'content-type': 'text/plain' })).status,
    (await post(url, { messages }, { origin: 'https://evil.example' })).status,
  ]).toEqual([415, 403]);
  expect(a.calls).toEqual([]);
});

// Requests and replies that the relay must not take at face value.
import OpenAI from 'openai';
import { beforeAll, describe, expect, test } from 'vitest';
import { bearer, newKey } from '../public/set-up.js';
import { restAt } from '../support/rest.js';
import { sharedWorld } from '../support/world.js';
import { chunk, FORMATS, responseOf, setUp, sse } from './wire-backends.js';

const PRICE = { input: 1, output: 1 };
const VECTOR = [0.5, 0.25, 1, 2];

describe('through the router,', () => {
  const shared = sharedWorld();
  let rig;
  let alice;
  let bob;
  beforeAll(async () => {
    const backends = {
      chat: ['chat', { price: PRICE }],
      anthropic: 'anthropic',
      responses: 'responses',
      slashed: ['chat', { apiKey: 'sk-abcdefgh/tail-of-it' }],
      vectors: ['chat', { use: 'embeddings' }],
    };
    const policy = { keepLocal: { keywords: ['geheimnis-ü'], patterns: ['\\b\\d{3}-\\d{4}\\b'] } };
    const here = shared();
    rig = await setUp(backends, { policy, budgets: { callers: { bob: { day: 5 } } } }, here);
    alice = bearer(await newKey(here, 'alice', '--models'));
    bob = bearer(await newKey(here, 'bob', '--models'));
  });
  const ask = (format, model, more, key) => rig.send(format, { ...FORMATS[format].request('Hi'), model, ...more }, key);
  const pairs = Object.keys(FORMATS).flatMap((client) => Object.keys(FORMATS).map((backend) => [client, backend]));

  test.each(pairs)('a stream is whole for a client of %s and a backend of %s', async (client, backend) => {
    const { text } = await ask(client, backend, { stream: true });
    expect(text).toContain('Hello.');
    expect(text).toMatch({ anthropic: 'message_stop', chat: '"stop"', responses: 'response.completed' }[client]);
  });

  test.each([...Object.keys(FORMATS), '/v1/embeddings'])('a repeated key hides nothing in %s', async (route) => {
    const model = route in FORMATS ? route : 'vectors';
    const rest = JSON.stringify({ model, ...(FORMATS[route]?.request('Hi') ?? { input: 'Hi' }) }).slice(1);
    rig.vectors.reply = () => ({ json: { data: [{ embedding: VECTOR }] } });
    const { status } = await rig.send(route, `{"new":[{"a\\\\" :"555-0100", "\\u0061\\\\":":"}],${rest}`);
    expect(status).toBe(200);
    expect(rig[model].requests.at(-1).text).toContain('"new":[{"a\\\\":":"}]');
  });

  test('keepLocal reads through the escapes of JSON inside a text', async () => {
    const texts = ['{"a":"geheimnis-\\u00fc"}', '"call:\\n555-0100"', '"\\"geheimnis-\\\\u00fc\\""'];
    const atSliceEnd = [0, 2, 5, 7].map((short) => `${' '.repeat(65_520 + short)}geheimnis-\\u00fc`);
    const file = { type: 'new', mime_type: 'text/plain', data: btoa('call 555-0100 '.repeat(9)) };
    for (const content of [...texts, ...atSliceEnd, [file]])
      expect((await ask('chat', 'chat', FORMATS.chat.request(content))).status).toBe(403);
  });

  test("no kind of item or member reaches another caller's object", async () => {
    rig.responses.reply = () => ({ json: responseOf([{ type: 'image_generation_call', id: 'hers' }], 'resp_hers') });
    await ask('responses', 'responses', {}, alice);
    const skills = [{ type: 'skill_reference', skill_id: 'hers' }];
    for (const more of [
      { input: [{ type: 'image_generation_call', id: 'hers' }] },
      { input: [{ type: 'mcp_approval_response', approval_request_id: 'hers', approve: true }] },
      { input: [{ role: 'user', content: [{ type: 'input_file', File_ID: 'hers' }] }] },
      { tools: [{ type: 'shell', environment: { type: 'container_auto', skills } }] },
      { cached_content: 'hers' },
    ]) {
      expect((await ask('responses', 'responses', more, bob)).status).toBe(404);
      expect((await ask('responses', 'responses', more, alice)).status).toBe(200);
    }
  });

  test.each([{ n_predict: -1 }, { modalities: ['text', 'image'] }])('a budget refuses %j', async (more) => {
    expect((await ask('chat', 'chat', more, bob)).status).toBe(429);
    expect((await ask('chat', 'chat', more, alice)).status).toBe(200);
  });

  test("a relayed error keeps the backend's key and address private, however it is written", async () => {
    const message = `No: key-of-chat at ${rig.chat.baseUrl}`;
    const error = `{"error":{"code":400,"message":"${message.replaceAll('-', '\\u002d').replaceAll('.', '\\u002e')}"}}`;
    const headers = { 'content-type': 'application/json', 'x-request-id': 'key-of-chat' };
    rig.chat.reply = () => ({ status: 400, headers, chunks: [error] });
    const whole = await ask('chat', 'chat', {}, alice);
    rig.chat.reply = () => ({ chunks: [`${sse([chunk({ content: 'Hel' })])}data: ${error}\n\n`] });
    const streamed = await ask('chat', 'chat', { stream: true }, alice);
    for (const { text } of [whole, streamed]) expect(text).toContain('"No: [redacted] at [address]"');
    expect(whole.headers.get('x-request-id')).toBe('[redacted]');
  });

  test("a key stays private behind an escaped slash, and in a good reply's headers", async () => {
    const headers = { 'content-type': 'application/json', 'x-request-id': 'sk-abcdefgh/tail-of-it' };
    const error = String.raw`{"error":{"message":"No: sk-abcdefgh\/tail-of-it"}}`;
    rig.slashed.reply = () => ({ status: 400, headers, chunks: [error] });
    expect((await ask('chat', 'slashed', {}, alice)).text).toContain('"No: [redacted]"');
    rig.slashed.reply = () => ({ headers, chunks: [JSON.stringify(FORMATS.chat.whole)] });
    const { status, headers: passed } = await ask('chat', 'slashed', {}, alice);
    expect([status, passed.get('x-request-id')]).toEqual([200, '[redacted]']);
  });

  test("an application's secret blanks nothing in a relayed header", async () => {
    const rest = restAt(rig.gateway.origin, await newKey(shared(), 'root', '--admin'));
    const environment = '/api/applications/shop/environments/live';
    await rest('PUT /api/applications/shop', { allowedHosts: ['127.0.0.1:9'] });
    await rest(`PUT ${environment}`, {});
    const endpoint = { type: 'rest', name: 'order', method: 'GET', url: 'http://127.0.0.1:9/order' };
    await rest(`PUT ${environment}/endpoints`, {
      endpoints: [{ ...endpoint, headers: { 'x-token': 'event-stream' } }],
    });
    rig.chat.reply = () => ({ events: FORMATS.chat.events });
    const { headers, text } = await ask('chat', 'chat', { stream: true }, alice);
    expect([headers.get('content-type'), text]).toEqual([
      expect.stringContaining('text/event-stream'),
      expect.stringContaining('Hello.'),
    ]);
  });

  test.each([
    ['no index', undefined, undefined],
    ['one index', 0, 0],
    ['good indexes', 0, 1],
  ])("OpenAI's client reads a stream with no role, whose tool calls have %s", async (_, first, second) => {
    const callOf = (index, id) => [
      { tool_calls: [{ index, id, function: { name: 'f', arguments: '{"id":' } }] },
      { role: '', tool_calls: [{ index, function: { arguments: `"${id}"}` } }] },
    ];
    const deltas = [{ content: 'Hi' }, ...callOf(first, 'a'), ...callOf(second, 'b')];
    rig.chat.reply = () => ({ events: [...deltas.map((delta) => ({ choices: [{ delta }] })), chunk({}, 'stop')] });
    const { chat } = new OpenAI({ baseURL: `${rig.gateway.origin}/v1`, apiKey: 'any', maxRetries: 0 });
    const message = await chat.completions.stream({ model: 'chat', ...FORMATS.chat.request('Hi') }).finalMessage();
    expect(message.tool_calls.map((call) => call.function.arguments)).toEqual(['{"id":"a"}', '{"id":"b"}']);
  });

  test('a PDF may be plain base64', async () => {
    const pdf = btoa('%PDF-1.4');
    await ask('chat', 'anthropic', FORMATS.chat.request([{ type: 'file', file: { file_data: pdf } }]));
    expect(rig.anthropic.requests.at(-1).body.messages[0].content[0].source).toMatchObject({ data: pdf });
  });

  test("OpenAI's client gets the right vectors from a backend that ignores base64", async () => {
    const data = [1, 0].map((index) => ({ index, embedding: [index, ...VECTOR] }));
    rig.vectors.reply = () => ({ json: { data } });
    const { embeddings } = new OpenAI({ baseURL: `${rig.gateway.origin}/v1`, apiKey: 'any', maxRetries: 0 });
    const reply = await embeddings.create({ model: 'vectors', input: ['a', 'b'] });
    expect(reply.data).toMatchObject(data.toReversed());
    await expect(embeddings.create({ model: 'vectors', input: Array(2049).fill('a') })).rejects.toThrow('2048');
  });
});

test('a stream that is unfinished, or too large to hold, ends with an error that the client reads', async () => {
  const { send, a } = await setUp({ a: 'chat' });
  const stream = async (format, rest) => {
    a.reply = ({ body }) => (body.stream ? { chunks: [sse([chunk({ content: 'Hel' })]), ...rest] } : undefined);
    const { text } = await send(format, { ...FORMATS[format].request('Hi'), stream: true });
    await send('chat', FORMATS.chat.request('Hi'));
    return text.slice(-400);
  };
  expect(await stream('chat', ['data: [DONE]\n\n'])).toMatch(/^(?!.*DONE).*ended before the answer did/s);
  expect(await stream('chat', ['data:\n'.repeat(100_001), '\n'])).toContain('over 100000 lines');
  const long = sse([chunk({ content: 'a'.repeat(100_000) })]);
  expect(await stream('anthropic', Array(81).fill(long))).toContain('longer than 8000000 characters');
});

test('translated embeddings that would be too large are refused after one batch', async () => {
  const { send, a } = await setUp({ a: ['chat', { provider: 'gemini', use: 'embeddings' }] });
  const values = Array(20_000).fill(0);
  a.reply = ({ body }) => ({ json: { embeddings: body.requests.map(() => ({ values })) } });
  const { status, text } = await send('/v1/embeddings', { input: Array(2048).fill('a') });
  expect([status, a.requests.length]).toEqual([400, 1]);
  expect(text).toContain('Send fewer texts');
});

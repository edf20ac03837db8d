import { beforeAll, describe, expect, test } from 'vitest';
import { bearer, newKey } from '../public/set-up.js';
import { sharedWorld, world } from '../support/world.js';
import { eventsOf } from './stand-ins/native-vendors.js';
import { chunk, claudeSays, FORMATS, HELLO_ITEM, responseOf, setUp, sse } from './wire-backends.js';

const PRICE = { input: 3, output: 15, cachedInput: 0.3, cacheWrite: 3.75, cacheWrite1h: 6 };
const SEARCH = { type: 'web_search_20250305', name: 'web_search', max_uses: 2 };
const claude = (content, more) => ({ ...FORMATS.anthropic.request(content), ...more });

describe.each(Object.keys(FORMATS))('a request to a backend of its own format, %s,', (format) => {
  const { request, whole, events } = FORMATS[format];
  const shared = sharedWorld();
  let rig;
  beforeAll(async () => {
    const backends = { a: format, b: format, foreign: format === 'chat' ? 'anthropic' : 'chat' };
    rig = await setUp(backends, { policy: { keepLocal: { keywords: ['confidential'] } } }, shared());
  });
  const odd = (text) => request([{ type: 'hologram', frames: [{ caption: text }] }]);

  test('crosses byte for byte, apart from the model and the credentials', async () => {
    const { send, a } = rig;
    const rest = `"seed":12345678901234567890,"new":{"n":1.50},${JSON.stringify(odd('é→😀'.repeat(2000))).slice(1)}`;
    const passed = { 'anthropic-beta': 'new-2030', 'openai-beta': 'new=v1', 'user-agent': 'agent/1' };
    const kept = { 'x-api-key': 'mine', cookie: 'mine', 'x-my-proxy': 'mine', 'openai-project': 'mine' };
    a.reply = () => ({ status: 201, json: { ...whole, new: 1 }, headers: { 'set-cookie': 'a=b', 'request-id': 'r1' } });
    const { status, headers, text } = await send(format, `{"model":"auto",${rest}`, { ...passed, ...kept });
    const seen = a.requests.at(-1);
    expect(seen).toMatchObject({ text: `{"model":"a-model",${rest}`, headers: passed });
    expect(JSON.stringify(seen.headers)).toMatch(/^(?!.*mine).*key-of-a/);
    expect([status, text]).toEqual([201, JSON.stringify({ ...whole, new: 1 }, null, 1)]);
    expect([headers.get('request-id'), headers.get('set-cookie')]).toEqual(['r1', null]);
  });

  test('keeps a long member whole, however its JSON is laid out', async () => {
    const body = { é: 1, ...request('é→😀'.repeat(2000)), model: 'a', last: 'é'.repeat(5000) };
    const compact = JSON.stringify(body);
    const repeated = compact.replace('{', '{"model":"b",');
    for (const text of [
      compact,
      ` ${compact}`,
      repeated,
      compact.replace('é', '\\u00e9'),
      JSON.stringify(body, null, 1),
    ]) {
      await rig.send(format, text);
      expect(rig.a.requests.pop().body).toEqual({ ...body, model: 'a-model' });
    }
  });

  test('gets its stream as it came, wherever the chunks are cut', async () => {
    const text = `: comment\r\n\r\n${sse([{ type: 'new', text: 'é😀' }, ...events])}`;
    rig.a.reply = () => ({ chunks: [...Buffer.from(text)].map((byte) => Buffer.of(byte)) });
    expect((await rig.send(format, { ...request('Hi'), stream: true })).text).toBe(text);
  });

  test('fails over on an error before the first token, and ends with one that comes after', async () => {
    const { send, a } = rig;
    const error = { type: 'error', error: { type: 'invalid_request_error', message: 'No, key-of-a.' } };
    a.reply = () => ({ events: [events[0], error] });
    expect(await send(format, { ...request('Hi'), stream: true })).toMatchObject({ backend: 'b', text: sse(events) });
    const begun = events.slice(0, format === 'chat' ? 2 : 3);
    a.reply = () => ({ events: [...begun, error] });
    const { text } = await send(format, { ...request('Hi'), stream: true });
    expect(text).toBe(sse([...begun, error]).replace('key-of-a', '[redacted]'));
    a.reply = () => ({ json: error });
    expect((await send(format, request('Hi'))).backend).toBe('b');
  });

  test('gets the first refusal as it came, and is not translated if it has an unknown block', async () => {
    const { send, a, b, foreign } = rig;
    a.reply = () => ({ status: 422, json: { error: { message: 'First.', hint: 1 } } });
    b.reply = () => ({ status: 400, json: { error: { message: 'Second.' } } });
    const { status, text } = await send(format, odd('Hi'));
    expect([status, JSON.parse(text)]).toEqual([422, { error: { message: 'First.', hint: 1 } }]);
    const named = await send(format, { ...odd('Hi'), model: 'foreign' });
    expect([named.status, named.text, foreign.requests]).toEqual([400, expect.stringContaining('hologram'), []]);
  });

  test('is kept local by text in any block, field, file or header that would be sent', async () => {
    const data = Buffer.from('Confidential'.repeat(20)).toString('base64');
    for (const [body, headers] of [
      [odd('Confidential')],
      [{ ...request('Hi'), new: { notes: ['confidential'] } }],
      [{ ...request('Hi'), new: { confidential: true } }],
      [{ ...request('Hi'), new: { data: 'This is confidential. '.repeat(20) } }],
      [{ ...request('Hi'), new: { media_type: 'text/plain', data } }],
      [odd(`data:text/csv;base64,${data}`)],
      [request('Hi'), { 'x-title': 'confidential' }],
    ])
      expect([body, (await rig.send(format, body, headers)).status]).toEqual([body, 403]);
  });

  test('loses its tag, and gets the status and Retry-After of an overloaded vendor', async () => {
    rig.b.reply = () => ({ status: 529, headers: { 'retry-after': '30' }, json: { error: { message: 'Busy.' } } });
    const { status, headers } = await rig.send(format, { ...request('[cloud] Hi'), model: 'b' });
    expect([status, headers.get('retry-after')]).toEqual([529, '30']);
    expect(rig.b.requests.at(-1).body).toEqual({ ...request('Hi'), model: 'b-model' });
  });
});

test("a turn with cache reads, writes and searches costs what the vendor's arithmetic says", async () => {
  const { send, report, a } = await setUp({ a: ['anthropic', { price: PRICE }] }, { budgets: { total: { day: 5 } } });
  const usage = {
    input_tokens: 100,
    cache_read_input_tokens: 2000,
    cache_creation_input_tokens: 500,
    cache_creation: { ephemeral_1h_input_tokens: 200 },
    server_tool_use: { web_search_requests: 2 },
    output_tokens: 40,
  };
  const reply = claudeSays([{ type: 'text', text: 'Hello.' }], usage);
  a.reply = ({ body }) => (body.stream ? { events: eventsOf(reply) } : { json: reply });
  for (const stream of [false, true]) await send('anthropic', claude('Hi', { stream, tools: [SEARCH] }));
  const turn = (100 * 3 + 2000 * 0.3 + 300 * 3.75 + 200 * 6 + 40 * 15) / 1e6 + 0.02;
  expect((await report()).cost_usd).toBeCloseTo(2 * turn, 6);
});

test('a chat stream is counted, though its client asked for no counts', async () => {
  const { send, report, a } = await setUp({ a: 'chat' });
  const said = [chunk({ role: 'assistant', content: 'Hello.' }), chunk({}, 'stop')];
  const counts = { choices: [], usage: { prompt_tokens: 77, completion_tokens: 3 } };
  a.reply = ({ body }) => ({ events: body.stream_options.include_usage ? [...said, counts] : said });
  expect((await send('chat', { ...FORMATS.chat.request('Hi'), stream: true })).text).toBe(sse(said));
  expect(await report()).toMatchObject({ input_tokens: 77, output_tokens: 3 });
});

test('what adds a fee passes under a budget only if it can be reserved', async () => {
  const budget = { request: 0.05 };
  const { send, report, capped, free } = await setUp({
    capped: ['chat', { price: PRICE, budget, maxTokens: 1000 }],
    claude: ['anthropic', { price: PRICE, budget }],
    free: ['chat', { price: PRICE }],
  });
  const chat = (model, more) => send('chat', { ...FORMATS.chat.request('Hi'), model, ...more });
  for (const more of [{ service_tier: 'priority' }, { web_search_options: {} }, { plugins: [{ id: 'web' }] }, { n: 4 }])
    expect([more, (await chat('capped', more)).status]).toEqual([more, 429]);
  for (const more of [{ speed: 'fast' }, { tools: [SEARCH] }, { tools: [{ type: 'code_execution_20250825' }] }])
    expect([more, (await send('anthropic', claude('Hi', { model: 'claude', ...more }))).status]).toEqual([more, 429]);

  await chat('capped', { n: 2, service_tier: 'auto' });
  expect(capped.requests.map(({ body }) => [body.n, body.max_tokens])).toEqual([[2, 1000]]);
  await chat('free', { service_tier: 'priority' });
  expect(Object.keys(free.requests[0].body)).toEqual(['messages', 'model', 'service_tier']);
  expect((await report()).by_backend.free).toMatchObject({ cost_usd: null });
});

test('no field chooses a model or a place that policy does not allow', async () => {
  const { send, a } = await setUp(
    { a: ['anthropic', { tier: 'local' }], b: 'anthropic', hidden: 'anthropic' },
    { policy: { keepLocal: { keywords: ['confidential'] }, callers: { '*': { backends: ['a', 'b'] } } } },
  );
  const added = { type: 'tool_addition', tool: { type: 'tool_definition', definition: SEARCH } };
  for (const [content, more, status] of [
    ['Hi', { fallbacks: [{ model: 'hidden-model' }] }, 403],
    ['Hi', { fallbacks: 'default' }, 403],
    ['Hi', { models: ['a-model', 'dear'] }, 403],
    ['Hi', { tools: [{ type: 'advisor_20260301', name: 'advisor', model: 'dear' }] }, 403],
    ['Hi', { Model: 'dear' }, 400],
    ['Hi', { api_key: 'mine' }, 400],
    ['Confidential', { tools: [SEARCH] }, 403],
    ['Confidential', { mcp_servers: [{ url: 'https://example.com' }] }, 403],
    [[{ type: 'text', text: 'Confidential' }, added], {}, 403],
  ])
    expect([more, (await send('anthropic', claude(content, more))).status]).toEqual([more, status]);
  expect(a.requests).toEqual([]);
  const allowed = { fallbacks: [{ model: 'b-model' }], tools: [SEARCH] };
  await send('anthropic', claude('Hi', allowed));
  expect(a.requests[0].body).toMatchObject(allowed);
});

test('a stored object serves only the caller that made it, on its backend, and after a restart', async () => {
  const here = world({});
  const alice = bearer(await newKey(here, 'alice'));
  const admin = bearer(await newKey(here, 'admin', '--admin'));
  const bob = bearer(await newKey(here, 'bob'));
  const { send, gateway, a, b } = await setUp({ a: 'responses', b: 'responses' }, {}, here);
  await send('responses', { model: 'b', input: 'Hi', stream: true }, alice);
  b.reply = () => ({ json: responseOf([{ ...HELLO_ITEM, id: 'msg_2' }], 'resp_2') });
  const file = { input: [{ role: 'user', content: [{ type: 'input_file', file_id: 'file_1' }] }] };
  const result = { type: 'function_call_output', call_id: 'call_1', output: 'rain' };
  const uses = [
    { previous_response_id: 'resp_1', input: [result] },
    { input: [{ type: 'item_reference', id: 'msg_1' }] },
  ];
  for (const body of uses) {
    for (const stranger of [bob, {}]) expect((await send('responses', body, stranger)).status).toBe(404);
    expect(await send('responses', body, alice)).toMatchObject({ status: 200, backend: 'b' });
  }
  for (const body of [
    file,
    { conversation: 'conv_1' },
    { input: 'Hi', tools: [{ type: 'file_search', vector_store_ids: ['vs_1'] }] },
  ])
    expect([body, (await send('responses', body, alice)).status]).toEqual([body, 404]);
  expect([a.requests.length, b.requests.length]).toEqual([0, 3]);
  expect((await send('responses', { ...file, store: false }, admin)).status).toBe(200);

  await gateway.stop();
  const { origin } = await here.serve();
  const headers = { ...alice, 'content-type': 'application/json' };
  const again = await fetch(`${origin}/v1/responses`, { method: 'POST', headers, body: JSON.stringify(uses[0]) });
  expect(again.status).toBe(200);
});

test('a request is fitted to what its backend is known to refuse', async () => {
  const {
    send,
    claude: anthropic,
    o3,
    small,
  } = await setUp(
    { claude: 'anthropic', o3: ['chat', { model: 'o3' }], small: ['chat', { contextTokens: 32_768, tier: 'local' }] },
    { tiers: { cloud: { system: 'Be brief.' } } },
  );
  const id = 'functions.weather:0';
  const thought = { type: 'thinking', thinking: 'Hm.', signature: 'trunkline:e30' };
  const messages = [
    { role: 'user', content: 'Hi' },
    { role: 'assistant', content: [thought, { type: 'tool_use', id, name: 'weather', input: {} }] },
    { role: 'user', content: [{ type: 'tool_result', tool_use_id: id, content: 'rain' }] },
  ];
  await send('anthropic', claude('', { model: 'claude', messages, system: 'Mine.' }));
  const { system, messages: sent } = anthropic.requests[0].body;
  expect(sent[1].content).toEqual([expect.objectContaining({ id: expect.stringMatching(/^\w+$/) })]);
  expect(sent[2].content[0].tool_use_id).toBe(sent[1].content[0].id);
  expect(system.map(({ text }) => text)).toEqual(['Be brief.', 'Mine.']);

  await send('chat', { ...FORMATS.chat.request('Hi'), model: 'o3', max_tokens: 9, stop: 'x', temperature: 0 });
  expect(o3.requests[0].body).toEqual({ model: 'o3', messages: expect.anything(), max_completion_tokens: 9 });
  await send('chat', { ...FORMATS.chat.request('word '.repeat(1000)), model: 'small', max_tokens: 32_000 });
  expect(small.requests[0].body.max_tokens).toBeLessThan(32_768 - 1250);
});

test('a conversation stays on its backend until that fails, or a rule or its client moves it', async () => {
  const { send, far } = await setUp(
    { near: ['chat', { tier: 'local' }], big: ['chat', { tier: 'heavy' }], far: 'chat' },
    {
      rules: [
        { keywords: ['audit'], tier: 'cloud' },
        { keywords: ['prove'], tier: 'heavy' },
      ],
    },
  );
  const turn = async (first, next, said = { content: 'Hello.' }) => {
    const later = next ? [{ role: 'assistant', ...said }, next] : [];
    return (await send('chat', { messages: [{ role: 'user', content: first }, ...later] })).backend;
  };
  const user = (content) => ({ role: 'user', content });
  expect(await turn('Audit this')).toBe('far');
  expect(await turn('Audit this', user('Thanks'))).toBe('far');
  expect(await turn('Another', user('Thanks'))).toBe('near');
  expect(await turn('Audit this', user('[local] Thanks'))).toBe('near');
  expect(await turn('Audit this', user('Prove it'))).toBe('big');

  expect(await turn('Audit that')).toBe('far');
  far.reply = () => ({ status: 400, json: {} });
  const call = { tool_calls: [{ id: 'c', type: 'function', function: { name: 'f', arguments: '{"cut' } }] };
  const result = { role: 'tool', tool_call_id: 'c', content: 'rain' };
  expect(await turn('Audit that', result, call)).toBe('big');
  far.reply = () => undefined;
  expect(await turn('Audit that', result, call)).toBe('big');
});

import { expect, test } from 'vitest';
import { kit, official, raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { eventually } from '../support/world.js';
import { PRICE, setUp } from './set-up.js';

const text = (value) => ({ type: 'text', text: value });
const HELLO = { messages: [{ role: 'user', content: text('hello') }], maxTokens: 50 };

/** `sample` has the raw server send these parameters, and gives what it got back. */
async function withSampler(backends, llm, entry) {
  const parts = await setUp(backends, llm, { s: raw({}, entry) });
  const peer = await connect(parts.here, { url: parts.gateway.url, capabilities: {} });
  return {
    ...parts,
    peer,
    sample: (params, options) =>
      peer.json('s__ask', { method: 'sampling/createMessage', params: { ...HELLO, ...params } }, options),
  };
}

test.each(['1.x', '2.x modern'])(
  "the everything server's sampling tool, and a modern server's, work for a %s client with no sampling",
  async (sdk) => {
    const { here, small } = await setUp(
      { small: 'local' },
      {},
      { everything: official('everything'), kit: kit('modern') },
    );
    const peer = await connect(here, { sdk, capabilities: { elicitation: {}, roots: {} } });
    expect(
      (await peer.call('everything__trigger-sampling-request', { prompt: 'Hi', maxTokens: 9 })).content[0].text,
    ).toContain('small answers');
    expect(small.calls[0].body).toMatchObject({ max_tokens: 9, messages: [{ role: 'system' }, { role: 'user' }] });
    expect(await peer.json('kit__test_input_required_result_multiple_inputs')).toMatchObject({
      greeting: { content: text('small answers') },
      user_name: { action: 'accept' },
    });
    expect(small.calls).toHaveLength(2);
  },
);

test('sampling: client still asks the client, and deny asks nobody', async () => {
  const { here, small } = await setUp(
    { small: 'local' },
    {},
    { client: kit('legacy', { sampling: 'client' }), deny: kit('modern', { sampling: 'deny' }) },
  );
  const peer = await connect(here);
  expect((await peer.json('client__ask_model', { prompt: 'Hi' })).model).toBe('client');
  await expect(peer.call('deny__ask_model', { prompt: 'Hi' })).rejects.toThrow(/sampling/i);
  expect(small.calls).toEqual([]);
});

test('media, tools and stop reasons are carried both ways', async () => {
  const { sample, small } = await withSampler({ small: 'local' });
  const tools = [{ name: 'weather', description: 'Looks it up.', inputSchema: { type: 'object' } }];
  const media = [
    text('look'),
    { type: 'image', mimeType: 'image/png', data: 'AAAA' },
    { type: 'audio', mimeType: 'audio/wav', data: 'BBBB' },
  ];
  small.behave = () => ({ text: '', toolCalls: [{ name: 'weather', arguments: '{"city":"Oslo"}' }] });
  const first = await sample({
    messages: [{ role: 'user', content: media }],
    tools,
    toolChoice: { mode: 'required' },
    temperature: 0.2,
    stopSequences: ['END'],
  });
  expect(first).toEqual({
    role: 'assistant',
    model: 'small-model',
    stopReason: 'toolUse',
    content: [{ type: 'tool_use', id: 'call_0', name: 'weather', input: { city: 'Oslo' } }],
  });
  expect(small.calls[0].body).toMatchObject({
    temperature: 0.2,
    stop: ['END'],
    tool_choice: 'required',
    tools: [{ function: { name: 'weather' } }],
    messages: [
      {
        content: [
          text('look'),
          { image_url: { url: 'data:image/png;base64,AAAA' } },
          { input_audio: { data: 'BBBB', format: 'wav' } },
        ],
      },
    ],
  });

  small.behave = () => ({ finish: 'length' });
  const result = { role: 'user', content: [{ type: 'tool_result', toolUseId: 'call_0', content: [text('Rain.')] }] };
  expect(await sample({ messages: [...HELLO.messages, first, result], tools })).toMatchObject({
    stopReason: 'maxTokens',
    content: text('small answers'),
  });
  expect(small.calls[1].body.messages.at(-1)).toEqual({ role: 'tool', tool_call_id: 'call_0', content: 'Rain.' });
  for (const messages of [[result], [], [{ role: 'user', content: { type: 'video' } }]])
    expect((await sample({ messages })).error.code).toBe(-32602);
});

test("hints and priorities steer, within the server's own policy", async () => {
  const backends = { small: 'local', other: 'local', claude: ['cloud', { price: PRICE }] };
  const wishes = [
    { hints: [{ name: 'gpt' }, { name: 'CLAUDE' }] },
    { intelligencePriority: 0.9, costPriority: 0.2 },
    { hints: [{ name: 'other' }] },
    {},
  ];
  const modelsOf = async ({ sample }) =>
    (await Promise.all(wishes.map((modelPreferences) => sample({ modelPreferences })))).map(
      ({ model }) => model.split('-')[0],
    );
  expect(await modelsOf(await withSampler(backends))).toEqual(['claude', 'claude', 'other', 'small']);
  expect(await modelsOf(await withSampler(backends, { policy: { servers: { s: { tiers: ['local'] } } } }))).toEqual([
    'small',
    'small',
    'other',
    'small',
  ]);
});

test('a server has a modest cloud budget unless it is given another, even at an unknown price', async () => {
  const { sample, ask, paid } = await withSampler({ paid: 'cloud' });
  expect((await sample({ maxTokens: 100_000 })).error.message).toContain('llm.budgets.servers.s.day');
  expect([
    paid.calls.length,
    (await sample({ maxTokens: 100 })).stopReason,
    (await ask('hello', { max_tokens: 100_000 })).status,
  ]).toEqual([0, 'endTurn', 200]);
  const generous = await withSampler({ paid: 'cloud' }, { budgets: { servers: { s: { day: 50 } } } });
  expect((await generous.sample({ maxTokens: 100_000 })).stopReason).toBe('endTurn');
});

test("a call's clock stops while a model answers, and cancelling the call stops the model", async () => {
  const { sample, small } = await withSampler({ small: 'local' }, {}, { timeout: '500ms' });
  small.behave = () => ({ delay: 1200 });
  expect((await sample()).stopReason).toBe('endTurn');
  const controller = new AbortController();
  small.behave = () => (controller.abort(), { fault: 'hang' });
  await expect(sample({}, { signal: controller.signal })).rejects.toThrow();
  await eventually(() => expect(small.calls[1].abandoned).toBe(true));
});

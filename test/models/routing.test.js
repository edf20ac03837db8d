import { describe, expect, test } from 'vitest';
import { connect } from '../support/sdk-clients.js';
import { eventually } from '../support/world.js';
import { setUp } from './set-up.js';

const THREE = { small: 'local', big: 'heavy', paid: 'cloud' };
const user = (content) => ({ role: 'user', content });
const IMAGE = [user([{ type: 'image_url', image_url: { url: 'data:image/png;base64,AAAA' } }])];

test('each layer decides in its turn, and is logged', async () => {
  const rules = [
    { name: 'law', keywords: ['{{contract|Vertrag}} law', '合同', 'c++'], tier: 'cloud' },
    { minTurns: 2, tier: 'heavy' },
    { task: ['summary'], maxTokens: 50, tier: 'heavy' },
  ];
  const { ask, gateway, small, paid } = await setUp(
    { ...THREE, small: ['local', { images: false, contextTokens: 100 }] },
    { rules, examples: { cloud: ['plan a wedding menu for guests'] }, aliases: { 'gpt-*': 'heavy' } },
  );
  for (const [prompt, more, backend, layer] of [
    ['[CLOUD] hello', {}, 'paid', 'override'],
    ['[local] contract law', {}, 'small', 'override'],
    ['[local] hello', { model: 'big' }, 'big', 'override'],
    ['hello', { model: 'paid-model' }, 'paid', 'override'],
    ['hello', { model: 'gpt-4o' }, 'big', 'override'],
    ['About VERTRAG\nlaw.', {}, 'paid', 'heuristic'],
    ['请看这份合同吧', {}, 'paid', 'heuristic'],
    ['is c++ fast', {}, 'paid', 'heuristic'],
    ['a subcontract lawn, and [cloud] later', {}, 'small', 'default_route'],
    [[user('a'), { role: 'assistant', content: 'b' }, user('c')], {}, 'big', 'heuristic'],
    ['Summarise this', {}, 'big', 'heuristic'],
    [IMAGE, {}, 'big', 'heuristic'],
    ['word '.repeat(200), {}, 'big', 'heuristic'],
    ['Please plan the wedding menu', {}, 'paid', 'semantic'],
  ]) {
    expect(await ask(prompt, more), JSON.stringify(prompt)).toMatchObject({ backend, layer });
  }
  expect([paid.calls[0].prompt, small.calls[0].prompt]).toEqual(['hello', 'contract law']);
  expect((await ask('hello', { model: 'nobody' })).status).toBe(404);
  await gateway.printed(/Routed to cloud by heuristic \(score 1.00\): law: "合同"/);
});

test('examples are compared by embeddings, and by words when that fails', async () => {
  const { ask, vectors } = await setUp(
    { ...THREE, vectors: ['local', { use: 'embeddings' }] },
    { examples: { heavy: ['a cat'], cloud: ['income tax return'] } },
  );
  expect([await ask('my kitten'), await ask('the levy'), await ask('weather')]).toMatchObject([
    { backend: 'big' },
    { backend: 'paid', layer: 'semantic' },
    { layer: 'default_route' },
  ]);
  vectors.behave = () => ({ status: 500 });
  expect(await ask('my income tax return')).toMatchObject({ backend: 'paid', layer: 'semantic' });
});

test('a classifier judges, then perplexity, and one that fails is skipped', async () => {
  const { ask, judge, small } = await setUp(
    { ...THREE, judge: 'local' },
    { classifier: { backend: 'judge', timeout: '300ms' }, perplexity: { backend: 'small' } },
  );
  judge.behave = () => ({ text: 'Cloud.' });
  expect(await ask('a')).toMatchObject({ backend: 'paid', layer: 'classifier' });
  for (const [verdict, logprobs, backend, layer] of [
    [{ text: 'local or cloud' }, [-0.5, -0.7], 'small', 'perplexity'],
    [{ fault: 'hang' }, [-0.5, -0.8], 'big', 'perplexity'],
    [{ status: 500 }, undefined, 'small', 'default_route'],
  ]) {
    judge.behave = () => verdict;
    small.behave = ({ body }) => ({ logprobs: body.logprobs && logprobs });
    expect(await ask('a')).toMatchObject({ backend, layer });
  }
});

describe('policy', () => {
  const everything = {
    examples: { cloud: ['cat'] },
    classifier: { backend: 'paid' },
    cache: { semantic: 0.9 },
    defaultTier: 'cloud',
  };
  const backends = {
    small: 'local',
    paid: ['cloud', { region: 'us-east-1' }],
    vectors: ['cloud', { use: 'embeddings' }],
  };

  test.each([
    ['the mode', { mode: 'local' }],
    ['a keyword', { policy: { keepLocal: { keywords: ['patient'] } } }],
    ['a pattern', { policy: { keepLocal: { patterns: ['\\d{3}-\\d{4}'] } } }],
    ["the caller's tiers", { policy: { callers: { '*': { tiers: ['local'] } } } }],
    ["the caller's backends", { policy: { callers: { local: { backends: ['sm*'] }, '*': {} } } }],
    ['the regions', { policy: { regions: ['eu-*'] } }],
  ])('by %s holds against overrides, failover, escalation, embeddings and the classifier', async (_, policy) => {
    const { ask, small, paid, vectors } = await setUp(backends, { ...everything, ...policy });
    const secret = 'ＰＡＴ\u200bIENT 555-1234';
    expect((await ask(`[cloud] ${secret}`)).backend).toBe('small');
    expect((await ask([{ role: 'system', content: secret }, user('cat')])).backend).toBe('small');
    const call = { id: '1', function: { name: 'f', arguments: JSON.stringify({ [secret]: 1 }) } };
    expect(
      (
        await ask([
          user('a'),
          { role: 'assistant', tool_calls: [call] },
          { role: 'tool', tool_call_id: '1', content: 'b' },
        ])
      ).backend,
    ).toBe('small');
    expect((await ask(secret, { model: 'paid' })).status).toBe(403);
    small.behave = () => ({ text: 'not JSON' });
    expect((await ask(secret, { response_format: { type: 'json_object' } })).status).toBe(502);
    small.behave = () => ({ status: 500 });
    expect((await ask(secret)).status).toBe(500);
    expect([paid.calls, vectors.calls]).toEqual([[], []]);
  });

  test('what is asked to stay local does not fail over to the cloud, in later turns either', async () => {
    const { ask, small, paid } = await setUp({ small: 'local', paid: 'cloud' });
    small.behave = () => ({ status: 500 });
    expect((await ask([user('[local] a'), { role: 'assistant', content: 'b' }, user('c')])).status).toBe(500);
    expect(paid.calls).toEqual([]);
    expect((await ask('a')).backend).toBe('paid');
  });
});

test('as the cloud slows, some simple work moves to a local model, and comes back', async () => {
  const { ask, paid } = await setUp({ small: 'local', paid: 'cloud' }, { defaultTier: 'cloud', slowCloud: '100ms' });
  paid.behave = () => ({ delay: 300 });
  const backends = [];
  for (let index = 0; index < 14; index++) backends.push((await ask('hello')).backend);
  expect(backends.filter((name) => name === 'small').length).toBeGreaterThan(7);
  expect(backends.slice(2)).toContain('paid');
  expect((await ask('word '.repeat(2000))).backend).toBe('paid');
  paid.behave = () => ({});
  await eventually(async () =>
    expect((await Promise.all([1, 2, 3].map(() => ask('hello')))).map(({ backend }) => backend)).toEqual([
      'paid',
      'paid',
      'paid',
    ]),
  );
});

test('explain_route and router explain agree with ask_llm, and generate nothing', async () => {
  const { here, big } = await setUp(THREE);
  const peer = await connect(here);
  const prompt = 'Prove that 17 is prime';
  const { structuredContent: explained } = await peer.call('explain_route', { prompt });
  expect(explained).toMatchObject({
    tier: 'heavy',
    layer: 'heuristic',
    score: 1,
    reason: expect.stringContaining('prove that'),
  });
  expect(JSON.parse((await here.run(['router', 'explain', prompt, '--json'])).stdout)).toEqual(explained);
  expect(big.calls).toEqual([]);
  expect((await peer.call('ask_llm', { prompt })).structuredContent).toMatchObject({
    text: 'big answers',
    backend: 'big',
    tier: 'heavy',
    layer: 'heuristic',
  });
});

test('a trained router beats the baselines on prompts that it has not seen, and a running gateway takes it up', async () => {
  const { here, ask } = await setUp({ small: 'local', paid: 'cloud' });
  const row = (index) => ({
    prompt: `a question about ${index % 2 ? 'topology' : 'cookery!'} number ${1000 + index}`,
    weak_correct: index % 2 === 0,
    strong_correct: true,
  });
  const file = here.write(
    'outcomes.jsonl',
    Array.from({ length: 200 }, (_, index) => JSON.stringify(row(index))).join('\r\n'),
  );
  const evaluated = JSON.parse((await here.run(['router', 'eval', file, '--json'])).stdout);
  expect(evaluated).toMatchObject({
    router: 'split',
    baselines: { random: expect.closeTo(0.5), length: expect.closeTo(0.5) },
  });
  expect(evaluated.apgr).toBeGreaterThan(0.7);
  expect(evaluated.curve.at(-1)).toEqual({ share: 1, quality: 1 });

  expect((await here.run(['router', 'train', file])).exitCode).toBe(0);
  await eventually(async () =>
    expect(await ask('a question about topology')).toMatchObject({ backend: 'paid', layer: 'semantic' }),
  );
  expect([await ask('a question about cookery'), await ask('something quite unrelated')]).toMatchObject([
    { backend: 'small', layer: 'semantic' },
    { layer: 'default_route' },
  ]);
  expect(
    await here.run(['router', 'train', here.write('bad.jsonl', `${JSON.stringify(row(1))}\n{"prompt":"x"}`)]),
  ).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('bad.jsonl:2') });
});

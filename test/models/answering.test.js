import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { connect } from '../support/sdk-clients.js';
import { eventually } from '../support/world.js';
import { PRICE, setUp } from './set-up.js';

const stream = async ({ origin }, content) => {
  const body = JSON.stringify({ model: 'auto', stream: true, messages: [{ role: 'user', content }] });
  return (
    await fetch(`${origin}/v1/chat/completions`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body,
    })
  ).text();
};

describe('failover', () => {
  test.each([{ status: 500 }, { status: 429 }, { status: 401 }, { status: 404 }, { fault: 'die' }, { fault: 'hang' }])(
    'follows %j',
    async (fault) => {
      const { ask, a, report } = await setUp({ a: ['local', { timeout: '700ms' }], b: 'local' });
      a.behave = () => fault;
      expect((await ask('hello')).backend).toBe('b');
      expect([a.calls.length, (await report()).router.failovers]).toEqual([1, 1]);
    },
  );

  test.each([400, 403, 404, 413, 422])(
    'follows a refusal with %i, which keeps no later request away',
    async (status) => {
      const { ask, a, b } = await setUp({ a: 'local', b: 'local' });
      a.behave = ({ prompt }) => prompt === 'odd' && { status, error: 'Nein.' };
      for (let index = 0; index < 5; index++) expect((await ask('odd')).backend).toBe('b');
      expect((await ask('hello')).backend).toBe('a');
      expect([a.calls.length, b.calls.length]).toEqual([6, 5]);
    },
  );

  test('asks each backend once, and none beyond a model that was named', async () => {
    const { ask, a, b } = await setUp({ a: ['local', { apiKey: ['key-one', 'key-two'] }], b: 'cloud' });
    a.behave = () => ({ status: 400, error: 'The first.' });
    b.behave = () => ({ status: 422, error: 'The second.' });
    expect(await ask('hello')).toMatchObject({ status: 400, text: expect.stringContaining('The first.') });
    expect((await ask('hello', { model: 'a' })).status).toBe(400);
    expect([a.calls.length, b.calls.length]).toEqual([2, 1]);
  });

  test('sets a key aside for a 403 only once another key has had the same request answered', async () => {
    const { ask, a } = await setUp({ a: ['cloud', { apiKey: ['key-barred', 'key-good'] }] });
    a.behave = ({ headers }) => headers.authorization === 'Bearer key-barred' && { status: 403 };
    for (let index = 0; index < 4; index++) expect((await ask('hello')).status).toBe(200);
    expect(a.calls).toHaveLength(5);
  });

  test('lists each attempt when all fail, and shows no key', async () => {
    const { ask, a, b, gateway } = await setUp({ a: ['local', { apiKey: 'sk-secret-one' }], b: 'cloud' });
    a.behave = () => ({ status: 401 });
    b.behave = () => ({ status: 503 });
    const { status, text } = await ask('hello');
    expect([status, text]).toEqual([503, expect.stringMatching(/a: HTTP 401.*\[redacted\]\n- b: HTTP 503/)]);
    expect(gateway.output()).not.toContain('sk-secret-one');
  });

  test('comes before the first token of a stream, and never after it', async () => {
    const { gateway, a, b } = await setUp({ a: ['local', { firstTokenTimeout: '500ms' }], b: 'local' });
    a.behave = () => ({ fault: 'stall' });
    expect(await stream(gateway, 'hello')).toMatch(/b answers[^]*\[DONE\]/);
    a.behave = () => ({ fault: 'cut' });
    expect(await stream(gateway, 'hello')).toMatch(/a answers[^]*"error".*mid-answer[^\n]*\n\n$/);
    expect(b.calls).toHaveLength(1);
  });
});

test('a failing backend is left alone, until a probe finds it back', async () => {
  const { ask, a } = await setUp({ a: 'local', b: 'local' }, { probeInterval: '200ms' });
  Object.assign(a, { behave: () => ({ status: 500 }), probeStatus: 500 });
  for (let index = 0; index < 10; index++) expect((await ask('hello')).backend).toBe('b');
  expect(a.calls.length).toBeLessThanOrEqual(3);
  Object.assign(a, { behave: () => ({}), probeStatus: 200 });
  await eventually(async () => expect((await ask('hello')).backend).toBe('a'));
  await eventually(() => expect(a.probes).toBeGreaterThan(0));
});

test('keys take turns: a limited one cools down for as long as it is told, and a rejected one is set aside', async () => {
  const { ask, a } = await setUp({ a: ['cloud', { apiKey: ['key-limited', 'key-rejected', 'key-good'] }] });
  const uses = (key) => a.calls.filter(({ headers }) => headers.authorization === `Bearer key-${key}`).length;
  a.behave = ({ headers: { authorization } }) =>
    ({
      'Bearer key-rejected': { status: 401 },
      'Bearer key-limited': uses('limited') === 1 && { status: 429, headers: { 'retry-after': '2' } },
    })[authorization] || {};
  for (let index = 0; index < 6; index++) expect((await ask('hello')).status).toBe(200);
  expect(['limited', 'rejected', 'good'].map(uses)).toEqual([1, 1, 6]);
  await eventually(async () =>
    expect([(await ask('hello')).status, uses('limited'), uses('rejected')]).toEqual([200, 2, 1]),
  );
});

test('a short Retry-After is waited out, and a long one is passed on', async () => {
  const { ask, a } = await setUp({ a: 'cloud' });
  a.behave = ({ count }) => (count === 2 ? {} : { status: 429, headers: { 'retry-after': count === 1 ? '1' : '60' } });
  expect((await ask('hello')).status).toBe(200);
  for (const attempt of [await ask('hello'), await ask('hello')])
    expect([attempt.status, Number(attempt.headers.get('retry-after')) > 50]).toEqual([429, true]);
  expect(a.calls).toHaveLength(3);
});

test.each([
  ['cheapest', { a: { price: { input: 9, output: 9 } }, b: { price: { input: 1, output: 1 } } }, 40],
  ['fastest', {}, 28],
  ['weighted', { b: { weight: 20 } }, 28],
])('the %s strategy prefers its backend', async (strategy, more, atLeast) => {
  const { ask, a, b } = await setUp(
    { a: ['cloud', more.a], b: ['cloud', more.b] },
    { tiers: { cloud: { strategy, system: 'Be brief.' } } },
  );
  a.behave = () => ({ delay: 300 });
  for (let index = 0; index < 40; index++)
    await ask([
      { role: 'system', content: 'Mine.' },
      { role: 'user', content: 'hello' },
    ]);
  expect(b.calls.length).toBeGreaterThanOrEqual(atLeast);
  expect(b.calls[0].system).toBe('Be brief.\n\nMine.');
});

test('a cancellation reaches the backend, from HTTP and from MCP, and tries no other', async () => {
  const { here, ask, a, b } = await setUp({ a: 'local', b: 'local' });
  const peer = await connect(here);
  for (const call of [
    (signal) => ask('hello', {}, { signal }),
    (signal) => peer.call('ask_llm', { prompt: 'hello' }, { signal }),
  ]) {
    const controller = new AbortController();
    a.behave = () => (controller.abort(), { fault: 'hang' });
    await expect(call(controller.signal)).rejects.toThrow();
    await eventually(() => expect(a.calls.at(-1).abandoned).toBe(true));
  }
  expect(b.calls).toEqual([]);
});

describe('a bad local answer', () => {
  const schema = { type: 'object', properties: { n: { type: 'integer' } }, required: ['n'] };

  test.each([
    ['breaks its schema', '{"n":"one"}', schema],
    ['is not JSON', 'Sure!', schema],
    ['is empty', ' ', undefined],
    ['is evasive', 'Sorry, I can’t help with that.', undefined],
  ])('that %s is asked for again more strictly, and then a tier up', async (_, text, wanted) => {
    const { here, small, paid } = await setUp({ small: 'local', paid: 'cloud' });
    small.behave = () => ({ text });
    paid.behave = () => ({ text: '```json\n{"n":1}\n```' });
    const peer = await connect(here);
    const { structuredContent } = await peer.call('ask_llm', { prompt: 'Count', schema: wanted });
    expect(structuredContent).toMatchObject({ backend: 'paid', tier: 'cloud', ...(wanted && { text: '{"n":1}' }) });
    expect([small.calls.map(({ system }) => Boolean(system)), paid.calls.length]).toEqual([[false, true], 1]);
    expect((await peer.json('usage_report')).router).toMatchObject({
      escalations: 1,
      routed_cloud: 1,
      total_mix_requests: 1,
    });
  });

  test('that is mended by the retry goes no further, and an evasive one is kept if there is no better', async () => {
    const { ask, small, paid } = await setUp({ small: 'local', paid: 'cloud' });
    small.behave = ({ system }) => ({ text: system ? '{"n":2}' : 'two' });
    expect((await ask('Count', { response_format: { type: 'json_schema', json_schema: { schema } } })).text).toBe(
      '{"n":2}',
    );
    expect(paid.calls).toEqual([]);
    small.behave = () => ({ text: "I don't know." });
    paid.behave = () => ({ status: 500 });
    expect(await ask('Count')).toMatchObject({ backend: 'small', text: "I don't know." });
    expect(
      (await ask('Count', { response_format: { type: 'json_schema', json_schema: { schema: { type: 'int' } } } }))
        .status,
    ).toBe(400);
  });
});

test('caches are off by default, and never shared across callers, models or system prompts', async () => {
  const plain = await setUp({ a: 'local' });
  await plain.ask('a cat');
  await plain.ask('a cat');
  expect(plain.a.calls).toHaveLength(2);

  const { here, gateway, ask, a, b, report } = await setUp(
    { a: 'local', b: 'local', vectors: ['local', { use: 'embeddings' }] },
    { cache: { exact: true, semantic: 0.95 } },
  );
  for (const prompt of ['a cat', 'a cat', 'a kitten']) expect((await ask(prompt)).text).toBe('a answers');
  expect(await stream(gateway, 'a cat')).toContain('a answers');
  expect([a.calls.length, (await report()).router.cache_hits]).toEqual([1, 3]);
  await ask('a tax');
  await ask('a cat', { model: 'b' });
  await ask('a cat', { temperature: 0.5 });
  await ask([
    { role: 'system', content: 'Other.' },
    { role: 'user', content: 'a cat' },
  ]);
  await (await connect(here)).call('ask_llm', { prompt: 'a cat' });
  expect([a.calls.length, b.calls.length]).toEqual([5, 1]);
});

test('a deferred request outlives its process, is answered once, and is stored encrypted', async () => {
  const { here, gateway, a } = await setUp({ a: ['cloud', { price: PRICE }] }, { deferred: {} });
  a.behave = () => ({ status: 503 });
  const peer = await connect(here, { url: gateway.url });
  const { id } = await peer.json('ask_llm', { prompt: 'a private matter', defer: true });
  await gateway.stop('SIGKILL');
  expect((await here.run(['ask', '--collect', id])).stderr).toContain('no deferred request');

  const again = await here.serve();
  await here.serve();
  const later = await connect(here, { url: again.url });
  await eventually(() => expect(a.calls).not.toEqual([]), 40_000);
  expect(await later.json('collect_llm', { id })).toEqual({ id, status: 'queued' });
  a.behave = () => ({});
  await eventually(async () =>
    expect(await later.json('collect_llm', { id })).toMatchObject({ status: 'done', text: 'a answers' }),
  );
  expect(a.answered.requests).toBe(1);
  expect(['', '-wal'].map((end) => readFileSync(here.path(`trunkline.db${end}`), 'latin1')).join()).not.toMatch(
    /private matter|a answers/,
  );
});

test('trunkline ask takes an argument, stdin and files', async () => {
  const { here, small, paid } = await setUp({ small: 'local', paid: ['cloud', { price: PRICE }] }, { deferred: {} });
  expect(await here.run(['ask', 'hello'])).toMatchObject({ stdout: 'small answers', stderr: '' });
  await here.run(['ask'], { input: 'from stdin\n' });
  const verbose = await here.run([
    'ask',
    'Read',
    '--file',
    here.write('a.txt', Buffer.from('\uFEFFnotes é', 'utf16le')),
    '--tier',
    'cloud',
    '--system',
    'Be kind.',
    '--verbose',
  ]);
  expect(verbose).toMatchObject({
    stdout: 'paid answers',
    stderr: expect.stringMatching(/paid.*cloud[^]*override[^]*\$0\.000/),
  });
  expect([small.calls[1].prompt, paid.calls[0].prompt, paid.calls[0].system]).toEqual([
    'from stdin',
    'Read\n\nnotes é',
    'Be kind.',
  ]);

  const { stdout: id } = await here.run(['ask', 'later', '--defer']);
  await eventually(async () => expect((await here.run(['ask', '--collect', id])).stdout).toBe('small answers'));
  for (const args of [[], ['x', '--tier', 'huge'], ['--file', 'none.txt']])
    expect((await here.run(['ask', ...args], { input: '' })).exitCode).toBe(2);
  here.configure({}, { llm: { backends: { c: { provider: 'anthropic', model: 'm', apiKey: '${UNSET}' } } } });
  expect(await here.run(['ask', 'x'])).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('UNSET') });
});

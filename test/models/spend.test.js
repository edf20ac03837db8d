import fc from 'fast-check';
import { expect, test } from 'vitest';
import { raw } from '../support/paths.js';
import { post, toolCall } from '../support/wire-clients.js';
import { PRICE, setUp } from './set-up.js';

const costOf = ({ input, output }, price = PRICE) => (input * price.input + output * price.output) / 1e6;
/** Seven tokens of answer cost $0.07, and the input nothing. */
const DEAR = { price: { input: 0, output: 10_000 } };

test.each([
  ['the whole, by day', { budgets: { total: { day: 0.25 } } }, {}, 'total.day'],
  ['a caller, by month', { budgets: { callers: { '*': { month: 0.25 } } } }, {}, 'callers.local.month'],
  ['a backend', {}, { budget: { day: 0.25 } }, 'paid.budget.day'],
])('parallel requests from two processes cannot overshoot a budget for %s', async (_, llm, more, setting) => {
  const { here, gateway, paid } = await setUp({ paid: ['cloud', { ...DEAR, ...more }] }, llm);
  paid.behave = () => ({ delay: 200 });
  const origins = [gateway.origin, (await here.serve()).origin];
  const body = { model: 'auto', max_tokens: 7, messages: [{ role: 'user', content: 'hello' }] };
  const answers = await Promise.all(
    Array.from({ length: 20 }, (__, index) => post(`${origins[index % 2]}/v1/chat/completions`, body)),
  );
  expect(answers.map(({ status }) => status).sort()).toEqual([...Array(3).fill(200), ...Array(17).fill(429)]);
  expect(answers.find(({ status }) => status === 429).text).toContain(setting);
  expect(paid.calls).toHaveLength(3);
});

test('what was held and not spent is given back, and a request over its budget goes to a free backend', async () => {
  const { ask, paid } = await setUp(
    { small: 'local', paid: ['cloud', DEAR] },
    { defaultTier: 'cloud', budgets: { total: { day: 1.2, request: 1 } } },
  );
  expect((await ask('hello', { max_tokens: 101 })).backend).toBe('small');
  paid.behave = ({ count }) => (count === 1 ? { status: 500 } : {});
  const backends = [];
  for (let index = 0; index < 5; index++) backends.push((await ask('hello', { max_tokens: 100 })).backend);
  expect(backends).toEqual(['small', 'paid', 'paid', 'paid', 'small']);
});

test.each([{ requestsPerMinute: 2 }, { tokensPerMinute: 1000 }])(
  'a rate of %j is kept, with Retry-After',
  async (total) => {
    const { ask, a } = await setUp({ a: 'local' }, { budgets: { total } });
    a.behave = () => ({ tokens: 450 });
    const answers = [];
    for (let index = 0; index < 3; index++) answers.push(await ask('hello', { max_tokens: 450 }));
    expect(answers.map(({ status }) => status)).toEqual([200, 200, 429]);
    expect(Number(answers[2].headers.get('retry-after'))).toBeGreaterThan(0);
  },
);

test('an unknown price is reported as unknown, and savings by the price of the cloud', async () => {
  const { ask, report, small, paid } = await setUp({
    small: 'local',
    paid: ['cloud', { price: PRICE }],
    unpriced: 'cloud',
  });
  await ask('hello');
  await ask('[cloud] hello');
  expect((await report()).llm).toMatchObject({
    cost_usd: expect.closeTo(costOf(paid.answered), 9),
    saved_usd: expect.closeTo(costOf(small.answered), 9),
  });
  await ask('hello', { model: 'unpriced' });
  const { llm, summary, router } = await report();
  expect(llm).toMatchObject({
    cost_usd: null,
    unpriced_requests: 1,
    by_backend: { unpriced: { cost_usd: null }, small: { cost_usd: 0 } },
  });
  expect(summary).toContain('1 request at an unknown price');
  expect(router.latency_ms.p50).toBeLessThanOrEqual(router.latency_ms.p99);
});

test('the CSV report keeps names as text, and equals that of the command', async () => {
  const names = ['=cmd|"x",1', '@a', '-1+2'];
  const { here, gateway } = await setUp(
    {},
    {},
    { s: raw({ lists: { tools: names.map((name) => ({ name, inputSchema: { type: 'object' } })) } }, { prefix: '' }) },
  );
  for (const name of names) await post(`${gateway.origin}/servers/s/mcp`, toolCall(1, name));
  const response = await fetch(`${gateway.origin}/api/reports/usage?format=csv`);
  const rows = (text) =>
    text
      .split('\r\n')
      .filter((row) => row.startsWith('by_tool'))
      .sort();
  const expected = [`by_tool,"'=cmd|""x"",1",calls,1`, "by_tool,'-1+2,calls,1", "by_tool,'@a,calls,1"];
  expect([response.headers.get('content-type'), rows(await response.text())]).toEqual([
    'text/csv; charset=utf-8',
    expected,
  ]);
  expect(rows((await here.run(['usage', '--csv'])).stdout)).toEqual(expected);
  for (const query of ['format=xml', 'since=soon', 'groupBy=x', 'since=1d&since=2d'])
    expect((await fetch(`${gateway.origin}/api/reports/usage?${query}`)).status).toBe(400);
});

test(
  'of 1,000 requests to backends that die, hang and limit, none fails or breaks a rule, and the books agree',
  { timeout: 180_000 },
  async () => {
    const timeout = '1500ms';
    const budget = 0.02;
    const backends = {
      l1: ['local', { timeout }],
      l2: ['local', { timeout }],
      h: ['heavy', { timeout }],
      c1: ['cloud', { timeout, price: PRICE }],
      c2: ['cloud', { timeout, price: PRICE }],
    };
    const { ask, report, ...rest } = await setUp(backends, {
      policy: { keepLocal: { keywords: ['private'] } },
      budgets: { total: { day: budget } },
    });
    const fault = fc.oneof(
      { weight: 6, arbitrary: fc.constant({}) },
      fc.constantFrom(
        { fault: 'die' },
        { status: 500 },
        { fault: 'hang' },
        { status: 429, headers: { 'retry-after-ms': '20' } },
      ),
    );
    const plan = fc.record({
      faults: fc.array(fault, { minLength: 5, maxLength: 5 }),
      healthy: fc.nat(2),
      tag: fc.constantFrom('', '[cloud] ', '[heavy] '),
      isPrivate: fc.boolean(),
    });
    const plans = fc.sample(plan, { seed: 2026, numRuns: 1000, unbiased: true });

    // Each request meets its own faults, and one backend that is always allowed is healthy for it.
    const models = Object.keys(backends).map((name) => rest[name]);
    for (const [index, model] of models.entries()) {
      model.behave = ({ prompt }) => {
        const { faults, healthy } = plans[Number(/\d+/.exec(prompt)[0])];
        return index === healthy ? {} : faults[index];
      };
    }
    const queue = [...plans.entries()];
    const failures = [];
    await Promise.all(
      Array.from({ length: 24 }, async () => {
        for (let next; (next = queue.shift());) {
          const [index, { tag, isPrivate }] = next;
          const { status, text } = await ask(`${tag}request ${index}${isPrivate ? ' private' : ''}`, { max_tokens: 7 });
          if (status !== 200) failures.push(text);
        }
      }),
    );

    expect(failures).toEqual([]);
    const cloud = [rest.c1, rest.c2];
    expect(cloud.flatMap(({ calls }) => calls).filter(({ prompt }) => prompt.includes('private'))).toEqual([]);
    const spent = costOf(rest.c1.answered) + costOf(rest.c2.answered);
    expect([spent > budget / 2, spent <= budget]).toEqual([true, true]);
    const { llm, router, cloud_usage: cloudUsage } = await report();
    for (const { name, calls, answered } of models) {
      expect(llm.by_backend[name], name).toMatchObject({
        requests: answered.requests,
        failures: calls.length - answered.requests,
        input_tokens: answered.input,
        output_tokens: answered.output,
      });
    }
    expect(llm.cost_usd).toBeCloseTo(spent, 9);
    expect([router.total_mix_requests, cloudUsage.cloud_requests_total]).toEqual([
      1000,
      rest.c1.answered.requests + rest.c2.answered.requests,
    ]);
  },
);

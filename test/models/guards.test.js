import { once } from 'node:events';
import { closeSync, openSync } from 'node:fs';
import { createServer } from 'node:http';
import { expect, test } from 'vitest';
import { post, toolCall } from '../support/wire-clients.js';
import { world } from '../support/world.js';
import { PRICE, setUp } from './set-up.js';

const withFile = (url, text = 'Read this') => [
  {
    role: 'user',
    content: [
      { type: 'text', text },
      { type: 'file', file: { file_data: url } },
    ],
  },
];
const dataUrl = (type, content) => `data:${type};base64,${Buffer.from(content).toString('base64')}`;

test('private text is found in every kind of attached text file', async () => {
  const { ask, paid } = await setUp({ paid: 'cloud' }, { policy: { keepLocal: { keywords: ['confidential'] } } });
  for (const type of [
    'text/csv',
    'TEXT/Plain;charset=utf-8',
    'application/json',
    'application/x-yaml',
    'image/svg+xml',
  ])
    expect([type, (await ask(withFile(dataUrl(type, 'Confidential')))).status]).toEqual([type, 403]);
  expect(paid.calls).toEqual([]);
});

test('a long data URL that never comes to its data is refused', async () => {
  const { ask } = await setUp({ small: 'local' });
  for (const filler of ['a', 'a;']) expect((await ask(withFile(`data:${filler.repeat(2e6)}`))).status).toBe(400);
});

test('a tag leaves no empty text behind', async () => {
  const { ask, paid } = await setUp({ small: 'local', paid: 'cloud' });
  await ask('[cloud]');
  await ask(withFile(dataUrl('image/png', 'x'), '[cloud] '));
  expect(paid.calls.map(({ prompt }) => prompt)).toEqual(['[cloud]', [expect.objectContaining({ type: 'file' })]]);
});

test('a document is reserved for as much as it can hold', async () => {
  const { ask } = await setUp({ paid: ['cloud', { price: PRICE }] }, { budgets: { total: { request: 0.1 } } });
  const status = async (size) =>
    (await ask(withFile(dataUrl('application/pdf', 'x'.repeat(size))), { max_tokens: 9 })).status;
  expect([await status(1000), await status(100_000)]).toEqual([200, 429]);
});

test('an assumed price that is given in part makes nothing free', async () => {
  const { ask } = await setUp({ paid: 'cloud' }, { budgets: { assumedPrice: { input: 1 }, total: { request: 0.01 } } });
  expect((await ask('hello', { max_tokens: 1000 })).status).toBe(429);
});

test('counts that cannot be true credit no budget, and spoil no report', async () => {
  const { ask, report, paid } = await setUp({ paid: ['cloud', { price: { ...PRICE, cachedInput: 0 } }] });
  let before = 0;
  for (const usage of [
    { prompt_tokens: -1e6 },
    { completion_tokens: -1e6 },
    { completion_tokens: 1.5 },
    { completion_tokens: 1e300 },
    { prompt_tokens_details: { cached_tokens: 1e6 } },
  ]) {
    paid.behave = () => ({ usage });
    expect((await ask('hello')).status).toBe(200);
    const { cost_usd: cost, output_tokens: output } = (await report()).llm;
    expect([usage, cost > before && cost < 0.01, Number.isInteger(output)]).toEqual([usage, true, true]);
    before = cost;
  }
});

test('a request that no wait would fit into a rate is not told to wait, and is no failover', async () => {
  const { ask, report } = await setUp({ a: 'local', b: 'local' }, { budgets: { total: { tokensPerMinute: 1000 } } });
  const { status, headers, text } = await ask('hello');
  expect([status, headers.get('retry-after'), text]).toEqual([429, null, expect.stringContaining('fewer tokens')]);
  expect((await report()).router.failovers).toBe(0);
});

test.each([
  ['cannot be fetched', true, (response, url) => response.end(JSON.stringify({ images: [{ url }] }))],
  ['come too late', true, () => {}],
  ['are refused', false, (response) => response.writeHead(500).end()],
  ['are not made', false, (response) => response.end('{"images":[]}')],
])('images that %s are an error (charged: %s)', async (_, charged, reply) => {
  const here = world();
  const fal = createServer(({ method }, response) =>
    method === 'POST' ? reply(response, `${baseUrl}/image`) : response.writeHead(404).end(),
  );
  await once(fal.listen(0, '127.0.0.1'), 'listening');
  here.defer(() => (fal.close(), fal.closeAllConnections()));
  const baseUrl = `http://127.0.0.1:${fal.address().port}`;
  const painter = { provider: 'fal', model: 'm', baseUrl, timeout: '2s', price: { image: 1 }, budget: { day: 1 } };
  const { url } = await here.configure({}, { llm: { backends: { painter } } }).serve();
  const paint = async () => (await post(url, toolCall(1, 'generate_image', { prompt: 'a cat' }))).message.result;
  expect((await paint()).isError).toBe(true);
  expect((await paint()).content[0].text.includes('budget')).toBe(charged);
});

test('no part of a key shows where a long error is cut short', async () => {
  const apiKey = 'zq7Kx9'.repeat(8);
  const { ask, paid } = await setUp({ paid: ['cloud', { apiKey }] });
  for (const padding of [0, 460, 490]) {
    paid.behave = () => ({ status: 400, error: `${'.'.repeat(padding)}${apiKey}` });
    expect((await ask('hello')).text).not.toContain('zq7Kx9');
  }
});

test('the commands drop no part of what they are given in silence', async () => {
  const { here, small } = await setUp({ small: 'local', paid: 'cloud' });
  expect((await here.run(['ask', 'hello', '--model', 'small', '--tier', 'cloud'])).exitCode).toBe(2);
  expect(await here.run(['ask', 'hello', '--model', 'smal'])).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining('small, paid'),
  });
  const notes = openSync(here.write('notes.txt', 'notes'));
  here.defer(() => closeSync(notes));
  expect((await here.run(['ask', 'hello'], { stdin: notes })).stderr).toContain('--file -');
  expect(small.calls).toHaveLength(1);
  for (const dash of [[], ['-']]) {
    const input = Buffer.from('\uFEFF[cloud] hello', 'utf16le');
    expect((await here.run(['router', 'explain', ...dash], { input })).stdout).toMatch(/Tier: +cloud/);
  }
});

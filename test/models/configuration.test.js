import { expect, test } from 'vitest';
import { eventually, world } from '../support/world.js';
import { setUp } from './set-up.js';

const LOOPBACK = 'http://127.0.0.1:9/v1';
const small = { provider: 'openai', model: 'm', baseUrl: LOOPBACK };

test.each([
  ['local', small],
  ['local', { provider: 'ollama', model: 'qwen3:4b' }],
  ['local', { provider: 'ollama', model: 'qwen3:4b', baseUrl: 'http://gpu.invalid:11434' }],
  ['cloud', { provider: 'ollama', model: 'gpt-oss:120b-cloud' }],
  ['cloud', { provider: 'ollama', model: 'm', baseUrl: 'https://ollama.com' }],
  ['cloud', { ...small, model: 'glm-4.6:cloud' }],
  ['cloud', { ...small, region: ['here', { name: 'there', baseUrl: 'https://models.invalid/v1' }] }],
])('the tier is %s by default for %j', async (tier, backend) => {
  const here = world({}, { llm: { backends: { a: { ...backend, probe: 'off' } } } });
  expect(JSON.parse((await here.run(['router', 'explain', 'hello', '--json'])).stdout).tier).toBe(tier);
});

test.each([
  [{ aliases: { 'gpt-*': 'smal' } }, 0, /aliases.*Did you mean "small"/],
  [{ policy: { callers: { '*': { backends: ['smal'] } } } }, 0, /matches no backend.*"small"/],
  [{ backends: { local: { ...small, tier: 'cloud' } } }, 0, /It is in the cloud tier/],
  [{ classifier: { backend: 'smal' } }, 2, /Did you mean "small"/],
  [{ classifier: { backend: 'e' }, backends: { e: { ...small, use: 'embeddings' } } }, 2, /Expected a chat backend/],
  [{ backends: { a: { ...small, baseUrl: 'http://me:hunter2@127.0.0.1:9/v1' } } }, 2, /password/],
  [{ backends: { a: { ...small, baseUrl: `${LOOPBACK}?key=hunter2` } } }, 2, /root of the API/],
  [{ backends: { a: { ...small, baseUrl: `${LOOPBACK}/chat/completions` } } }, 2, /root of the API/],
])('validate points out %j', async (llm, code, message) => {
  const { all, exitCode } = await world({}, { llm: { backends: { small }, ...llm } }).run(['validate'], { all: true });
  expect([exitCode, all]).toEqual([code, expect.stringMatching(message)]);
  expect(all).not.toContain('hunter2');
});

test.each([
  ['removed', () => ({})],
  ['forbidden', (backends) => ({ mode: 'local', backends })],
])('a backend that a reload has %s is probed no more', async (_, change) => {
  const { here, entries, ask, paid } = await setUp(
    { paid: ['cloud', { probe: 'generate' }] },
    { probeInterval: '20ms' },
  );
  // Another gateway's probes are the clock.
  const clock = await setUp({ other: 'local' }, { probeInterval: '20ms' });
  await Promise.all([ask('hello'), clock.ask('hello')]);
  await eventually(() => expect(paid.calls.length).toBeGreaterThan(2));
  here.configure({}, { llm: { probeInterval: '20ms', ...change(entries) } });
  await eventually(async () => {
    const calls = paid.calls.length;
    const ticks = clock.other.probes;
    await eventually(() => expect(clock.other.probes).toBeGreaterThan(ticks + 20));
    expect(paid.calls).toHaveLength(calls);
  });
});

import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, expect, test, vi } from 'vitest';
import { Watch } from '../../src/llm/backends/watch.ts';
import { world } from '../support/world.js';
import { deepseek, vllm } from './stand-ins/chat-vendors.js';
import { anthropic, bedrock, gemini } from './stand-ins/native-vendors.js';
import { ollama } from './stand-ins/ollama.js';
import { behindGateway, text, TOOLS, user } from './stand-ins/set-up.js';

afterEach(() => vi.useRealTimers());

test("extraBody and headers reach every provider, and a header's value is a secret", async () => {
  const headers = { 'X-Tenant': 'tenant-of-ours' };
  const cases = {
    chat: [vllm, { min_p: 0.1, temperature: null }, { min_p: 0.1, max_tokens: 2000 }],
    claude: [anthropic, { metadata: { user_id: 'u' } }, { metadata: { user_id: 'u' } }],
    aws: [bedrock, { additionalModelRequestFields: { top_k: 5 }, requestMetadata: { team: 'a' } }],
    google: [gemini, { generationConfig: { seed: 1 } }, { generationConfig: { seed: 1, maxOutputTokens: 2000 } }],
    local: [
      ollama(),
      { keep_alive: '1h', options: { min_p: 0.1 } },
      { keep_alive: '1h', options: { min_p: 0.1, num_predict: 2000 } },
    ],
  };
  const backends = Object.entries(cases).map(([name, [vendor, extraBody]]) => [name, [vendor, { extraBody, headers }]]);
  const { chat, gateway, standIns } = await behindGateway(world(), Object.fromEntries(backends));
  for (const [name, [, extraBody, body = extraBody]] of Object.entries(cases)) {
    expect((await chat(name, 'Hello', { temperature: 0.5, max_tokens: 2000 })).status).toBe(200);
    expect(standIns[name].requests.at(-1)).toMatchObject({ body, headers: { 'x-tenant': 'tenant-of-ours' } });
  }
  expect(standIns.chat.requests.at(-1).body).not.toHaveProperty('temperature');

  standIns.chat.override = () => ({ status: 400, json: { error: { message: 'No tenant-of-ours here.' } } });
  expect((await chat('chat', 'Hello')).text).toContain('No [redacted] here.');
  expect(gateway.output()).not.toContain('tenant-of-ours');
});

test('extraBody cannot replace what policy and budgets go by', async () => {
  const backends = { b: { provider: 'ollama', model: 'm', extraBody: { model: 'gpt-oss:120b-cloud' } } };
  const { exitCode, all } = await world({}, { llm: { backends } }).run(['validate'], { all: true });
  expect(exitCode).not.toBe(0);
  expect(all).toContain('cannot set "model"');
});

test('a server that ignores the tool choice or leaves its thinking in gives no wrong answer to sampling', async () => {
  const { sample, standIns } = await behindGateway(world(), { lax: deepseek });
  const saying = (message) =>
    (standIns.lax.override = () => ({ json: { choices: [{ message, finish_reason: 'stop' }] } }));
  const ask = (mode) => sample('lax', { messages: [user('Hello')], tools: TOOLS, toolChoice: { mode } });
  saying({ content: '<think>\nIn France.\n</think>\n\nParis, not <think>.' });
  expect((await ask('auto')).content).toEqual(text('Paris, not <think>.'));
  expect(JSON.stringify(await ask('required'))).toContain('it did not call a tool');
  saying({ tool_calls: [{ id: 'a', function: { name: 'weather', arguments: '{}' } }] });
  expect(JSON.stringify(await ask('none'))).toContain('it called a tool where none was allowed');
});

test('any bytes keep a stream alive, and silence ends it', async () => {
  const here = world();
  const server = createServer(async (request, response) => {
    const silent = String(Buffer.concat(await request.toArray())).includes('Be silent');
    response.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
    if (silent) return;
    for (let index = 0; index < 30; index++) {
      response.write(': working\n\n');
      await sleep(50);
    }
    response.end('data: {"choices":[{"delta":{"content":"Done."},"finish_reason":"stop"}]}\n\n');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  here.defer(() => (server.close(), server.closeAllConnections()));
  const baseUrl = `http://127.0.0.1:${server.address().port}/v1`;
  const { chat } = await behindGateway(here, { b: [vllm, { baseUrl, idleTimeout: '1s', firstTokenTimeout: '1m' }] });
  expect((await chat('b', 'Be silent')).text).toContain('nothing came within 1s');
  expect((await chat('b', 'Hello')).text).toBe('Done.');
});

test.each([
  [{}, 100, undefined],
  [{}, 130, 'nothing came within 2m'],
  [{ timeout: 300_000 }, 130, 'no whole answer within 5m'],
])('with %j, ten tokens that are %i s apart end in: %s', (timeouts, gap, error) => {
  vi.useFakeTimers();
  const watch = new Watch(new AbortController().signal, timeouts);
  for (let index = 0; index < 10 && !watch.signal.aborted; index++) {
    watch.onToken(true, 1);
    vi.advanceTimersByTime(gap * 1000);
  }
  watch.stop();
  expect(watch.signal.reason?.message).toBe(error && `timed out: ${error}`);
});

import { expect, test } from 'vitest';
import { PNG } from '../fixtures/kit/blocks.js';
import { startModel } from '../support/model-server.js';
import { world } from '../support/world.js';
import { ollama } from './stand-ins/ollama.js';
import { behindGateway, text, TOOLS, user } from './stand-ins/set-up.js';
import { CALL, startStandIn } from './stand-ins/stand-in.js';

const words = (count, word = 'word') => `${word} `.repeat(count);
const chats = ({ requests }) => requests.filter(({ path }) => path === '/api/chat').map(({ body }) => body);
const windows = (standIn) => chats(standIn).map(({ options }) => options.num_ctx);

test('a prompt is read whole or refused, and the window changes only to grow', async () => {
  const { chat, standIns } = await behindGateway(world(), {
    grows: ollama(),
    fixed: [ollama(), { contextTokens: 9000 }],
  });
  const read = async (...request) => {
    const { status, usage } = await chat(...request);
    return status === 200 ? usage.prompt_tokens - 1 : status;
  };
  expect([await read('grows', words(5)), await read('grows', words(6500)), await read('grows', words(5))]).toEqual([
    5, 6500, 5,
  ]);
  // These tokens are half as long as we guess, so Ollama refuses the first window.
  expect(await read('grows', words(20_000, 'a'))).toBe(20_000);
  expect(windows(standIns.grows)).toEqual([undefined, 16_384, 16_384, 16_384, 32_768]);
  expect([await read('grows', words(50_000)), await read('grows', words(50_000, 'a'))]).toEqual([400, 400]);

  expect([await read('fixed', words(6500)), await read('fixed', words(10_000, 'a'))]).toEqual([6500, 400]);
  expect(windows(standIns.fixed)).toEqual([9000, 9000]);
});

test('a required tool is called, though Ollama has no tool choice', async () => {
  const { sample, standIns } = await behindGateway(world(), { small: ollama() });
  const ask = (mode) => sample('small', { messages: [user('Hello')], tools: TOOLS, toolChoice: { mode } });
  expect((await ask('auto')).stopReason).toBe('endTurn');
  expect(await ask('required')).toMatchObject({ stopReason: 'toolUse', content: [{ type: 'tool_use', ...CALL }] });
  expect(chats(standIns.small)[1].format.anyOf[0].properties.arguments).toEqual(TOOLS[0].inputSchema);
});

test('what the model cannot take goes elsewhere, and Ollama is not asked', async () => {
  const { sample, standIns } = await behindGateway(world(), {
    plain: ollama({ capabilities: ['completion'] }),
    able: ollama({ capabilities: ['completion', 'tools', 'vision'] }),
  });
  await sample('plain', { messages: [user('Hello')], tools: TOOLS });
  await sample('plain', { messages: [{ role: 'user', content: { type: 'image', mimeType: 'image/png', data: PNG } }] });
  expect(chats(standIns.plain)).toEqual([]);
  expect(chats(standIns.able)).toMatchObject([{ tools: [{}] }, { messages: [{ images: [PNG] }] }]);
});

test('the judges get their answers from a thinking model', async () => {
  const llm = { classifier: { backend: 'small' }, perplexity: { backend: 'small' } };
  const { peer, standIns } = await behindGateway(world(), { small: ollama(), big: [ollama(), { tier: 'heavy' }] }, llm);
  expect(await peer.json('explain_route', { prompt: 'Hello' })).toMatchObject({ layer: 'perplexity', score: -0.1 });
  expect(chats(standIns.small)).toMatchObject([{ think: false }, { think: false, logprobs: true }]);
});

test("routing's own embeddings may be cut, since they need only a prompt's gist", async () => {
  const backends = { small: ollama(), big: [ollama(), { tier: 'heavy' }], embedder: [ollama(), { use: 'embeddings' }] };
  const { peer, standIns } = await behindGateway(world(), backends, { examples: { local: ['Say hello'] } });
  expect(await peer.json('explain_route', { prompt: words(300) })).toMatchObject({ layer: 'semantic' });
  expect(standIns.embedder.refusals).toEqual([]);
});

test('every address that was written for the OpenAI route works, and a proxy of that route alone cuts nothing', async () => {
  const here = world();
  const direct = await startStandIn(here, ollama());
  const { chat, sample } = await behindGateway(here, {
    v1: [ollama(), { baseUrl: `${direct.entry.baseUrl}/v1/`, apiKey: 'key' }],
    api: [ollama(), { baseUrl: `${direct.entry.baseUrl}/api` }],
    proxied: ollama({ native: false }),
  });
  expect([(await chat('v1', 'Hello')).status, (await chat('api', 'Hello')).status]).toEqual([200, 200]);
  expect(direct.requests[0].headers.authorization).toBe('Bearer key');
  expect((await sample('proxied', { messages: [user('Hello')] })).content).toEqual(text('By the OpenAI route.'));
  expect(await chat('proxied', words(6500))).toMatchObject({ status: 400, text: expect.stringContaining('/api/chat') });
});

test('doctor and a request both say how to get a model that has not been pulled', async () => {
  const here = world();
  const { entry } = await startStandIn(here, ollama());
  const unknown = (await startModel(here, 'unknown')).entry('cloud');
  const backends = {
    absent: { ...entry, model: 'gemma3' },
    present: entry,
    unknown,
    known: { ...unknown, model: 'gpt-5' },
  };
  here.configure({}, { llm: { backends } });
  const { stdout, exitCode } = await here.run(['doctor']);
  expect(exitCode).toBe(1);
  expect(stdout).toMatch(/"absent".*\n.*ollama pull gemma3\n.*"present" answers\.\n/);
  expect(stdout).toMatch(/"unknown".*give it a "price"\.\n.*"known".*comes from the price table of 20\d\d-/);
  here.configure({}, { llm: { backends: { absent: backends.absent } } });
  expect((await here.run(['ask', 'Hello'])).stderr).toContain('ollama pull gemma3');
});

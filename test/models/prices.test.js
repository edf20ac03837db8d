import { readFileSync } from 'node:fs';
import { calcPrice } from '@pydantic/genai-prices';
import { expect, test } from 'vitest';
import { PRICE_TABLE } from '../../src/config/price-table-release.ts';
import { lookUpListings } from '../../src/llm/spend/price-table.ts';
import { costOf } from '../../src/llm/spend/prices.ts';
import { world } from '../support/world.js';
import { openaiReasoning } from './stand-ins/chat-vendors.js';
import { anthropic, bedrock, eventsOf } from './stand-ins/native-vendors.js';
import { behindGateway, user } from './stand-ins/set-up.js';

const CLAUDE = {
  type: 'message',
  content: [{ type: 'text', text: 'Hello.' }],
  stop_reason: 'end_turn',
  usage: {
    input_tokens: 100,
    cache_read_input_tokens: 20_000,
    cache_creation_input_tokens: 3000,
    cache_creation: { ephemeral_5m_input_tokens: 2000, ephemeral_1h_input_tokens: 1000 },
    output_tokens: 500,
  },
};
const BEDROCK = {
  output: { message: { role: 'assistant', content: [{ text: 'Hello.' }] } },
  stopReason: 'end_turn',
  usage: {
    inputTokens: 100,
    cacheReadInputTokens: 20_000,
    cacheWriteInputTokens: 3000,
    cacheDetails: [{ ttl: '1h', inputTokens: 1000 }],
    outputTokens: 500,
    totalTokens: 23_600,
  },
};
const OPENAI = {
  choices: [{ message: { content: 'Hello.' }, finish_reason: 'stop' }],
  usage: { prompt_tokens: 20_100, prompt_tokens_details: { cached_tokens: 20_000 }, completion_tokens: 500 },
};

test("the report's cost is the vendor's arithmetic, with cache reads and writes", async () => {
  // Anthropic charges a tenth of the input price for a read, 1.25 times for a write, and twice for an hour's write.
  const sonnet = 100 * 3 + 20_000 * 0.3 + 2000 * 3.75 + 1000 * 6 + 500 * 15;
  const price = { input: 1, cachedInput: 2, cacheWrite: 3, cacheWrite1h: 4, output: 5 };
  const cases = {
    whole: [anthropic, {}, { json: CLAUDE }, sonnet],
    streamed: [anthropic, { firstTokenTimeout: '1m' }, { events: eventsOf(CLAUDE) }, sonnet],
    regional: [bedrock, {}, { json: BEDROCK }, sonnet * 1.1],
    mini: [openaiReasoning('gpt-5-mini'), {}, { json: OPENAI }, 100 * 0.25 + 20_000 * 0.025 + 500 * 2],
    configured: [anthropic, { price }, { json: CLAUDE }, 100 + 20_000 * 2 + 2000 * 3 + 1000 * 4 + 500 * 5],
    own: [openaiReasoning('gpt-5-mini'), { tier: 'heavy' }, { json: OPENAI }, 0],
  };
  const { sample, peer, standIns } = await behindGateway(world(), cases);
  for (const [name, [, , reply]] of Object.entries(cases)) {
    standIns[name].override = () => reply;
    await sample(name, { messages: [user('Hello')] });
  }
  const report = await peer.json('usage_report');
  for (const [name, [, , , perMillion]] of Object.entries(cases))
    expect(report.llm.by_backend[name].cost_usd, name).toBeCloseTo(perMillion / 1e6, 8);
  expect(report.prices_as_of).toBe(PRICE_TABLE.date);
});

test.each([
  ['anthropic', 'claude-sonnet-4-5', undefined, 'anthropic'],
  ['gemini', 'gemini-2.5-pro', undefined, 'google'],
  ['openai', 'sonar', 'https://api.perplexity.ai', 'perplexity'],
  ['openai', 'openai/gpt-5', 'https://openrouter.ai/api/v1', 'openrouter'],
])(
  "%s's %s costs what the table's own library says, for short inputs and long",
  async (provider, model, baseUrl, providerId) => {
    const backend = { provider, model, baseUrl, regions: [{}], tier: 'cloud', use: 'chat' };
    await lookUpListings([backend]);
    for (const input of [5000, 200_000, 200_001]) {
      const usage = { input_tokens: input, output_tokens: 70, cache_read_tokens: 3000, cache_write_tokens: 900 };
      const cost = costOf(backend, { input, output: 70, cachedInput: 3000, cacheWrite: 900 });
      expect(cost).toBeCloseTo(calcPrice(usage, model, { providerId }).total_price, 10);
    }
  },
);

test("a known model's window sends a long request elsewhere, but refuses none", async () => {
  const { chat, standIns } = await behindGateway(world(), {
    narrow: openaiReasoning('o3'),
    wide: openaiReasoning('gpt-5'),
  });
  const long = 'word '.repeat(200_000);
  expect([(await chat('cloud', long)).status, standIns.narrow.requests.length]).toEqual([200, 0]);
  expect([(await chat('narrow', long)).status, standIns.narrow.requests.length]).toEqual([200, 1]);
});

test("the table's date is that of the release that is bundled", () => {
  const { devDependencies } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url)));
  expect(devDependencies['@pydantic/genai-prices']).toBe(PRICE_TABLE.version);
});

// What each vendor's API refuses, and how it says so. The providers' libraries are real, and only `fetch` is not.
import { expect, test } from 'vitest';
import { classify } from '../../src/llm/backends/failure.ts';
import { chatJob } from '../../src/llm/jobs.ts';
import { createProvider } from '../../src/llm/providers/provider.ts';
import { traitsOf } from '../../src/llm/providers/traits.ts';

/** Gives the body that was sent, and what was made of the error that came back. */
async function send({ baseURL, ...entry }, conversation, status = 500, error = {}) {
  let sent;
  const fetch = async (_, { body }) => ((sent = JSON.parse(body)), Response.json({ type: 'error', error }, { status }));
  const backend = { model: 'm', tier: 'cloud', maxTokens: 50, structuredOutput: true, api: 'chat', ...entry };
  const provider = await createProvider({ backend, region: {}, baseURL, apiKey: 'key', headers: {}, fetch });
  const prompt = [{ role: 'user', content: [{ type: 'text', text: 'Hi' }] }];
  const job = chatJob('answer', [], { conversation: { prompt, ...conversation }, profile: { tokens: 1 } });
  const failure = await job
    .perform({ provider, backend })
    .catch((thrown) => classify(thrown, traitsOf(backend), (text) => text));
  return { sent, failure };
}

test('OpenAI itself is asked by Responses, unless the request needs Chat Completions', async () => {
  const entry = { provider: 'openai', api: undefined, regions: [{}] };
  expect((await send(entry, {})).sent).toMatchObject({ input: [{ role: 'user' }], store: false });
  expect((await send(entry, { stopSequences: ['x'] })).sent).toMatchObject({
    messages: [{ role: 'user' }],
    stop: ['x'],
  });
});

const loose = { type: 'object', properties: { city: { type: 'string' } } };
const closed = { ...loose, required: ['city'], additionalProperties: false };

test.each([{ provider: 'openai' }, { provider: 'azure', baseURL: 'https://azure.test' }])(
  '$provider is asked for strict mode only with a schema that it takes, and for JSON by name',
  async (entry) => {
    const sentFor = async (schema) => (await send(entry, { responseFormat: { type: 'json', schema } })).sent;
    const around = (items) => ({ ...closed, properties: { city: { type: 'array', items } } });
    const strict = [];
    for (const schema of [closed, around(closed), loose, around(loose), around({ oneOf: [closed] })])
      strict.push((await sentFor(schema)).response_format.json_schema.strict);
    expect(strict).toEqual([true, true, false, false, false]);
    expect((await sentFor(undefined)).messages[0].content).toContain('JSON');
  },
);

test.each([
  ['gpt-5-mini', 'https://other.test/v1', { max_completion_tokens: 50 }],
  ['gpt-4.1', 'https://eu.api.openai.com/v1', { max_completion_tokens: 50, temperature: 0 }],
  ['llama', 'https://other.test/v1', { max_tokens: 50, temperature: 0 }],
])('%s at %s gets the settings that it takes', async (model, baseURL, settings) => {
  const { sent } = await send({ provider: 'openai', model, baseURL }, { temperature: 0 });
  expect(sent).toEqual({ model, messages: expect.anything(), ...settings });
});

test.each([
  ['openai', 429, { message: 'You exceeded your current quota.', code: 'insufficient_quota' }, { kind: 'rejected' }],
  ['openai', 429, { message: 'Request too large for gpt-4o on tokens per min (TPM)' }, { kind: 'refused' }],
  ['openai', 400, { message: 'Invalid value: API key not valid' }, { kind: 'refused', reply: { status: 400 } }],
  [
    'anthropic',
    400,
    { type: 'invalid_request_error', message: 'prompt is too long: 9 tokens > 8' },
    { kind: 'refused' },
  ],
  [
    'gemini',
    400,
    { code: 400, status: 'FAILED_PRECONDITION', message: 'User location is not supported' },
    { kind: 'rejected' },
  ],
  [
    'gemini',
    429,
    { code: 429, status: 'RESOURCE_EXHAUSTED', message: 'Quota.', details: [{ retryDelay: '45.5s' }] },
    { kind: 'limited', retryAfter: 45_500 },
  ],
])("%s's %i %j is understood", async (provider, status, error, failure) => {
  expect((await send({ provider }, {}, status, error)).failure).toMatchObject(failure);
});

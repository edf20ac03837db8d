import { describe, expect, test } from 'vitest';
import { configFromText } from '../../src/config/load-config.js';
import { findModels } from '../../src/hosts/find-models.js';

const PROXY = 'http://127.0.0.1:4000/v1';

const load = (backend, env) =>
  configFromText('/nowhere/trunkline.json', JSON.stringify({ llm: { backends: { b: backend } } }), env);
const find = (env) => findModels({ ...env, OLLAMA_HOST: 'none://' });

describe.for([
  ['anthropic', 'ANTHROPIC_API_KEY', 'ANTHROPIC_BASE_URL', 'https://api.anthropic.com'],
  ['openai', 'OPENAI_API_KEY', 'OPENAI_BASE_URL', 'https://api.openai.com/v1'],
  ['openai', 'OPENAI_API_KEY', 'OPENAI_API_BASE', 'https://api.openai.com/v1/'],
  ['gemini', 'GEMINI_API_KEY', 'GOOGLE_GEMINI_BASE_URL', 'https://generativelanguage.googleapis.com'],
])('for %s, %s with %s', ([provider, keyName, addressName, ownAddress]) => {
  const backend = { provider, model: 'm' };
  const envWith = (address) => ({ [keyName]: 'the-key', [addressName]: address });

  test('goes to that address, which is not taken for local', async () => {
    const env = envWith(PROXY);
    expect(await find(env)).toMatchObject([{ key: 'the-key', entry: { provider, baseUrl: PROXY, tier: 'cloud' } }]);
    for (const apiKey of [undefined, `\${${keyName}}`])
      expect((await load({ ...backend, apiKey }, env)).backends).toMatchObject([
        { keys: ['the-key'], baseUrl: PROXY, tier: 'cloud' },
      ]);
  });

  test('changes nothing for another key, or a backend with an address', async () => {
    const [own] = (await load({ ...backend, apiKey: 'another' }, envWith(PROXY))).backends;
    expect([own.keys, own.baseUrl]).toEqual([['another'], undefined]);
    const [elsewhere] = (await load({ ...backend, baseUrl: 'https://example.com' }, envWith(PROXY))).backends;
    expect([elsewhere.keys, elsewhere.baseUrl]).toEqual([[], 'https://example.com']);
  });

  test.for(['', ownAddress])('stays with the provider when that is %j', async (address) => {
    const [{ keys, baseUrl }] = (await load(backend, envWith(address))).backends;
    expect([keys, baseUrl, (await find(envWith(address)))[0].entry.baseUrl]).toEqual([
      ['the-key'],
      undefined,
      undefined,
    ]);
  });

  test.for(['proxy:4000', 'https://me:word@example.com', 'http://127.0.0.1:8420/v1'])(
    'goes nowhere when that is %s',
    async (address) => {
      const { backends, warnings } = await load(backend, envWith(address));
      expect([backends, await find(envWith(address))]).toEqual([[], []]);
      expect(warnings[0].message).toContain(addressName);
    },
  );
});

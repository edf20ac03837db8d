// Each provider against aimock, which accepts anything. So a relay in front of it records each request
// for our own assertions, which follow the vendors' API references.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, request as httpRequest } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { LLMock } from '@copilotkit/aimock';
import { execa } from 'execa';
import OpenAI from 'openai';
import { beforeAll, describe, expect, test } from 'vitest';
import { PNG } from '../fixtures/kit/blocks.js';
import { findProgram, requires } from '../support/requirements.js';
import { connect } from '../support/sdk-clients.js';
import { sharedWorld, world } from '../support/world.js';

const SCHEMA = { type: 'object', properties: { city: { type: 'string' } }, required: ['city'] };

/** aimock behind a recording relay, which is also Google's token service. `intercept` may answer first. */
async function startVendor(here, { tls, intercept } = {}) {
  const mock = new LLMock({ port: 0, host: '127.0.0.1' })
    .onMessage('weather', { toolCalls: [{ name: 'weather', arguments: '{"city":"Oslo"}' }] })
    .onMessage(/./, { content: 'Hello from the mock.' });
  await mock.start();
  const vendor = { requests: [], tokens: 0 };
  const relay = async (request, response) => {
    const bytes = Buffer.concat(await request.toArray());
    const json = (value, status = 200) =>
      response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(value));
    if (request.url === '/token')
      return json({ access_token: `token-${++vendor.tokens}`, token_type: 'Bearer', expires_in: 3600 });
    const seen = { path: request.url, headers: request.headers, body: bytes.length > 0 && JSON.parse(bytes) };
    vendor.requests.push(seen);
    if (intercept?.(seen, json, response)) return;
    // aimock has these formats under their first vendor's path alone.
    const path = /rawPredict/i.test(seen.path)
      ? '/v1/messages'
      : seen.path.replace(/^.*\/(endpoints\/\w+|openai\/v1)\//, '/v1/');
    const body = path === '/v1/messages' ? JSON.stringify({ model: 'm', ...seen.body }) : bytes;
    httpRequest(mock.url + path, { method: 'POST', headers: { 'content-type': 'application/json' } }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
    ).end(body);
  };
  const listen = async (server) => (
    await once(server.listen(0, '127.0.0.1'), 'listening'),
    here.defer(() => (server.close(), server.closeAllConnections())),
    server.address().port
  );
  here.defer(() => mock.stop());
  vendor.url = `http://127.0.0.1:${await listen(createServer(relay))}`;
  vendor.tlsPort = tls && (await listen(createTlsServer(tls, relay)));

  // With these, neither Google's nor Amazon's library looks any further for credentials.
  const account = {
    type: 'external_account',
    audience: 'test',
    subject_token_type: 'urn:ietf:params:oauth:token-type:jwt',
    token_url: `${vendor.url}/token`,
    credential_source: { file: here.write('subject', 'x') },
  };
  Object.assign(here.env, {
    GOOGLE_APPLICATION_CREDENTIALS: here.write('google.json', JSON.stringify(account)),
    METADATA_SERVER_DETECTION: 'none',
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_SHARED_CREDENTIALS_FILE: here.write(
      'aws',
      '[default]\naws_access_key_id=AKIDTEST\naws_secret_access_key=secret\n',
    ),
  });
  return vendor;
}

const OPENAI = {
  body: {
    max_tokens: 50,
    messages: [
      { role: 'system', content: 'Be brief.' },
      {
        role: 'user',
        content: [
          { type: 'text', text: 'hello' },
          { type: 'image_url', image_url: { url: `data:image/png;base64,${PNG}` } },
        ],
      },
    ],
  },
  tools: { tools: [{ type: 'function', function: { name: 'weather', parameters: SCHEMA } }], tool_choice: 'required' },
};
const ANTHROPIC = {
  body: {
    max_tokens: 50,
    system: [{ type: 'text', text: 'Be brief.' }],
    messages: [
      {
        role: 'user',
        content: [
          { type: 'text', text: 'hello' },
          { type: 'image', source: { type: 'base64', media_type: 'image/png', data: PNG } },
        ],
      },
    ],
  },
  tools: { tools: [{ name: 'weather', input_schema: SCHEMA }], tool_choice: { type: 'any' } },
};
const GEMINI = {
  body: {
    generationConfig: { maxOutputTokens: 50 },
    systemInstruction: { parts: [{ text: 'Be brief.' }] },
    contents: [{ role: 'user', parts: [{ text: 'hello' }, { inlineData: { mimeType: 'image/png', data: PNG } }] }],
  },
  tools: {
    tools: [{ functionDeclarations: [{ name: 'weather' }] }],
    toolConfig: { functionCallingConfig: { mode: 'ANY' } },
  },
};
const BEDROCK = {
  body: {
    inferenceConfig: { maxTokens: 50 },
    system: [{ text: 'Be brief.' }],
    messages: [{ role: 'user', content: [{ text: 'hello' }, { image: { format: 'png', source: { bytes: PNG } } }] }],
  },
  tools: {
    toolConfig: { tools: [{ toolSpec: { name: 'weather', inputSchema: { json: SCHEMA } } }], toolChoice: { any: {} } },
  },
};
const VERTEX = '/v1/projects/p/locations/europe-west4';
const google = { project: 'p', region: 'europe-west4' };
const bearer = { authorization: expect.stringMatching(/^Bearer token-\d$/) };

describe.each([
  {
    entry: { provider: 'openai', apiKey: 'key' },
    suffix: '/v1',
    format: OPENAI,
    path: '/v1/chat/completions',
    headers: { authorization: 'Bearer key' },
  },
  {
    entry: { provider: 'azure', apiKey: 'key' },
    format: OPENAI,
    path: '/openai/v1/chat/completions',
    headers: { 'api-key': 'key' },
  },
  {
    entry: { provider: 'azure', apiKey: 'key', apiVersion: '2024-10-21' },
    format: OPENAI,
    path: '/openai/deployments/m/chat/completions?api-version=2024-10-21',
    headers: { 'api-key': 'key' },
  },
  {
    entry: { provider: 'anthropic', apiKey: 'key' },
    format: ANTHROPIC,
    path: '/v1/messages',
    headers: { 'x-api-key': 'key', 'anthropic-version': '2023-06-01' },
  },
  {
    entry: { provider: 'gemini', apiKey: 'key' },
    format: GEMINI,
    path: '/v1beta/models/m:generateContent',
    streamPath: '/v1beta/models/m:streamGenerateContent?alt=sse',
    headers: { 'x-goog-api-key': 'key' },
  },
  {
    entry: { provider: 'bedrock', region: 'eu-west-1' },
    format: BEDROCK,
    path: '/model/m/converse',
    streamPath: '/model/m/converse-stream',
    headers: {
      authorization: expect.stringMatching(
        /^AWS4-HMAC-SHA256 Credential=AKIDTEST\/\d{8}\/eu-west-1\/bedrock\/aws4_request/,
      ),
    },
  },
  {
    entry: { provider: 'vertex', ...google },
    format: GEMINI,
    path: `${VERTEX}/publishers/google/models/m:generateContent`,
    streamPath: `${VERTEX}/publishers/google/models/m:streamGenerateContent?alt=sse`,
    headers: bearer,
  },
  {
    entry: { provider: 'vertex', ...google, model: 'claude-m' },
    format: { ...ANTHROPIC, body: { ...ANTHROPIC.body, anthropic_version: 'vertex-2023-10-16' } },
    path: `${VERTEX}/publishers/anthropic/models/claude-m:rawPredict`,
    streamPath: `${VERTEX}/publishers/anthropic/models/claude-m:streamRawPredict`,
    headers: bearer,
  },
  {
    entry: { provider: 'vertex-endpoint', project: 'p', region: { name: 'europe-west4', endpoint: 123 } },
    format: OPENAI,
    path: `${VERTEX}/endpoints/123/chat/completions`,
    headers: bearer,
  },
])('$entry.provider at $path', ({ entry, suffix = '', format, path, streamPath = path, headers }) => {
  const here = sharedWorld();
  let vendor, client;
  let failing = false;

  beforeAll(async () => {
    vendor = await startVendor(here(), {
      intercept: (_, json) => failing && json({ error: { message: 'Down.' }, message: 'Down.' }, 500),
    });
    const gateway = await here()
      .configure({}, { llm: { backends: { b: { model: 'm', baseUrl: vendor.url + suffix, ...entry } } } })
      .serve();
    client = new OpenAI({ baseURL: `${gateway.origin}/v1`, apiKey: 'x', maxRetries: 0 }).chat.completions;
  });
  const send = (streaming, body) =>
    streaming
      ? client.stream({ model: 'auto', ...body }).finalChatCompletion()
      : client.create({ model: 'auto', ...body });

  test.each([false, true])('gets the system prompt, an image and the limit (streaming: %s)', async (streaming) => {
    expect((await send(streaming, OPENAI.body)).choices).toMatchObject([
      { message: { content: 'Hello from the mock.' }, finish_reason: 'stop' },
    ]);
    expect(vendor.requests.at(-1)).toMatchObject({ path: streaming ? streamPath : path, headers, body: format.body });
  });

  test.each([false, true])('gets tools, and calls one (streaming: %s)', async (streaming) => {
    const { choices } = await send(streaming, { messages: [{ role: 'user', content: 'weather' }], ...OPENAI.tools });
    expect(choices).toMatchObject([
      {
        finish_reason: 'tool_calls',
        message: { tool_calls: [{ function: { name: 'weather', arguments: '{"city":"Oslo"}' } }] },
      },
    ]);
    expect(vendor.requests.at(-1).body).toMatchObject(format.tools);
  });

  test('is asked once when it fails', async () => {
    failing = true;
    vendor.requests.length = 0;
    await expect(send(false, OPENAI.body)).rejects.toThrow(/500\b.*Down\./);
    expect(vendor.requests).toHaveLength(1);
  });
});

test('a Messages request is relayed to Claude on Vertex AI, with the model in its address', async () => {
  const here = world();
  const vendor = await startVendor(here);
  const backend = { provider: 'vertex', model: 'claude-m', ...google, baseUrl: vendor.url, probe: 'off' };
  const { origin } = await here.configure({}, { llm: { backends: { backend } } }).serve();
  for (const [stream, method] of [
    [false, 'rawPredict'],
    [true, 'streamRawPredict'],
  ]) {
    const sent = { ...ANTHROPIC.body, stream, metadata: { user_id: 'u' } };
    const headers = { 'content-type': 'application/json' };
    const reply = await fetch(`${origin}/v1/messages`, {
      method: 'POST',
      headers,
      body: JSON.stringify({ model: 'auto', ...sent }),
    });
    expect(await reply.text()).toContain('Hello from the mock');
    expect(vendor.requests.at(-1)).toEqual({
      path: `${VERTEX}/publishers/anthropic/models/claude-m:${method}`,
      headers: expect.objectContaining(bearer),
      body: { ...sent, anthropic_version: 'vertex-2023-10-16' },
    });
  }
});

test('a token that has expired is refreshed once, and a region that is down gives way to the next', async () => {
  const here = world();
  const intercept = ({ path, headers }, json) =>
    path.includes('us-east1')
      ? json({}, 503)
      : headers.authorization === 'Bearer token-2' && json({ error: { message: 'Expired.' } }, 401);
  const vendor = await startVendor(here, { intercept });
  const region = ['us-west1', 'us-east1', 'europe-west4'].map((name, index) => ({ name, endpoint: index }));
  here.configure(
    {},
    {
      llm: {
        policy: { regions: ['*east*', 'europe-*'] },
        backends: { b: { provider: 'vertex-endpoint', model: 'm', project: 'p', baseUrl: vendor.url, region } },
      },
    },
  );
  expect((await here.run(['ask', 'hello'])).stdout).toBe('Hello from the mock.');
  expect(
    vendor.requests.map(({ path, headers }) => `${path.split('/').slice(5, 8).join(' ')} ${headers.authorization}`),
  ).toEqual([
    'us-east1 endpoints 1 Bearer token-1',
    'europe-west4 endpoints 2 Bearer token-2',
    'europe-west4 endpoints 2 Bearer token-3',
  ]);
});

describe('a private address', () => {
  requires(findProgram('openssl'), 'this needs openssl');

  test("is connected to, and must have the certificate of the region's name", async () => {
    const here = world();
    const key = here.path('key.pem');
    const caFile = here.path('cert.pem');
    await execa('openssl', [
      'req',
      '-x509',
      '-newkey',
      'rsa:2048',
      '-nodes',
      '-keyout',
      key,
      '-out',
      caFile,
      '-subj',
      '/CN=x',
      '-addext',
      'subjectAltName=DNS:right.test',
    ]);
    const vendor = await startVendor(here, { tls: { key: readFileSync(key), cert: readFileSync(caFile) } });
    const attempt = async (name, more) => {
      const region = {
        name: 'europe-west4',
        endpoint: 1,
        baseUrl: `https://${name}:${vendor.tlsPort}`,
        address: '127.0.0.1',
      };
      return (
        await here
          .configure(
            {},
            { llm: { backends: { b: { provider: 'vertex-endpoint', model: 'm', project: 'p', region, ...more } } } },
          )
          .run(['ask', 'hello'], { all: true })
      ).all;
    };
    expect(await attempt('right.test', { caFile })).toBe('Hello from the mock.');
    expect(await attempt('wrong.test', { caFile })).toMatch(/altnames/);
    expect(await attempt('right.test')).toMatch(/self-signed/);
    expect(vendor.requests).toHaveLength(1);
  });
});

test('fal makes images, priced by how many came, and alone brings no other model tool', async () => {
  const here = world();
  const intercept = ({ body }, json, response) =>
    body
      ? json({ images: Array(body.num_images).fill({ url: `${vendor.url}/image.png` }) })
      : response.end(Buffer.from(PNG, 'base64'));
  const vendor = await startVendor(here, { intercept });
  const peer = await connect(
    here.configure(
      {},
      {
        llm: {
          backends: {
            flux: {
              provider: 'fal',
              model: 'fal-ai/flux/dev',
              apiKey: 'key',
              baseUrl: vendor.url,
              price: { image: 0.025 },
            },
          },
        },
      },
    ),
  );
  expect(await peer.toolNames()).toEqual(['usage_report', 'server_status', 'generate_image']);
  const { content } = await peer.call('generate_image', { prompt: 'A boat', count: 2, size: '512x256' });
  expect(content.slice(1)).toEqual(Array(2).fill({ type: 'image', mimeType: 'image/png', data: PNG }));
  expect(vendor.requests[0]).toMatchObject({
    path: '/fal-ai/flux/dev',
    headers: { authorization: 'Key key' },
    body: { prompt: 'A boat', num_images: 2, image_size: { width: 512, height: 256 } },
  });
  expect(vendor.requests[1].headers.authorization).toBeUndefined();
  expect((await peer.json('usage_report')).llm).toMatchObject({ cost_usd: 0.05, images: 2 });
});

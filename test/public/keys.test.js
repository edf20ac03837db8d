import { once } from 'node:events';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { createServer } from 'node:http';
import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose';
import { expect, test } from 'vitest';
import { offering, refusal, SDKS, tool } from '../routing/set-up.js';
import { startModel } from '../support/model-server.js';
import { kit, raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { openSession, post, postModern, request, toolCall } from '../support/wire-clients.js';
import { eventually, world } from '../support/world.js';
import { audited, bearer, goPublic, newKey, send } from './set-up.js';

const server = (label) =>
  offering(label, [tool('read', 'Reads'), tool('write', 'Writes')], {
    prompts: [{ name: 'greet' }],
    resources: [{ name: label, uri: `${label}://one` }],
  });

test.each(SDKS)('a narrow key lists, finds, calls and counts only its own (%s)', async (sdk) => {
  const here = world();
  const llm = { backends: { m: (await startModel(here, 'm')).entry('local') } };
  here.configure(
    { a: server('a'), b: server('b'), c: server('c') },
    { llm, groups: { a: { include: ['a__*'] }, seek: { toolMode: 'search' }, code: { toolMode: 'code' } } },
  );
  const headers = bearer(await newKey(here, 'narrow', '--tool', 'b__read', '--tool', 'ask_*', '--group', 'a'));
  const { url, origin } = await here.serve();
  await (await connect(here, { url })).call('a__write');
  const at = (path) => connect(here, { sdk, url: `${origin}${path}/mcp`, headers });

  const nothing = await postModern(`${origin}/servers/b/mcp`, request(1, 'resources/list'), { headers });
  expect(nothing.message.result).toMatchObject({ resources: [], ttlMs: 0, cacheScope: 'private' });

  const peer = await at('');
  expect(await peer.toolNames()).toEqual(['a__read', 'a__write', 'b__read', 'usage_report', 'server_status']);
  for (const name of ['b__write', 'c__read', 'ask_llm'])
    expect(await refusal(peer.call(name, { prompt: 'x' }))).toContain('Unknown tool');
  expect((await peer.client.listPrompts()).prompts.map(({ name }) => name)).toEqual(['a__greet']);
  expect((await peer.client.listResources()).resources.map(({ uri }) => uri)).toEqual(['a://one']);
  await peer.call('b__read');
  expect(await peer.json('server_status')).toEqual({
    servers: [expect.objectContaining({ name: 'a' }), expect.objectContaining({ name: 'b', tools: 1 })],
  });
  expect((await peer.json('usage_report')).tools.by_tool).toEqual({ b__read: 1 });
  expect((await (await fetch(`${origin}/api/reports/usage`, { headers })).json()).tools.by_tool).toEqual({
    b__read: 1,
  });

  const own = await at('/servers/b');
  expect(await own.toolNames()).toEqual(['read']);
  expect(await refusal(own.call('write'))).toContain('Unknown tool');
  for (const each of [own, peer])
    await expect(each.client.readResource({ uri: 'b://one' })).rejects.toThrow('not found');
  const seek = await at('/groups/seek');
  expect((await seek.json('find_tools', { query: 'write' })).tools.map(({ name }) => name)).toEqual(['a__write']);
  expect(await refusal(seek.call('call_tool', { name: 'c__read' }))).toContain('Unknown tool');
  expect(await refusal((await at('/groups/code')).call('run_code', { code: 'await tools.c__read()' }))).toContain(
    'Unknown tool',
  );
});

test('a key is stored hashed, owns its sessions, and once revoked is out at once, streams and all', async () => {
  const here = world({ s: raw({ journal: 'journal' }) });
  const one = await newKey(here, 'one');
  const other = await newKey(here, 'other');
  expect((await here.run(['key', 'create', 'one'])).exitCode).toBe(2);
  expect((await here.run(['key', 'create', 'owner'])).exitCode).toBe(2);
  const gateway = await here.serve();
  const session = await openSession(gateway.url, {}, undefined, { 'x-api-key': one });
  const echoed = await session(toolCall(1, 's__echo'));
  expect(JSON.stringify(echoed.message)).not.toContain(one);
  for (const headers of [bearer(other), {}])
    expect((await post(gateway.url, toolCall(1, 's__echo'), { 'mcp-session-id': session.id, ...headers })).status).toBe(
      404,
    );
  expect((await send(gateway.url, { headers: bearer('sk-any-other') })).status).toBe(200);

  const stream = await fetch(gateway.url, { headers: { 'mcp-session-id': session.id, ...bearer(one) } });
  const cut = stream.text().catch(() => 'cut');
  await here.run(['key', 'revoke', 'one']);
  expect((await session(toolCall(2, 's__echo'))).status).toBe(401);
  expect(await cut).toBe('cut');

  expect(JSON.parse((await here.run(['key', 'list', '--json'])).stdout).keys).toMatchObject([
    { name: 'other', expires: null },
  ]);
  expect(audited(here).map(({ event }) => event)).toEqual(
    expect.arrayContaining(['key created', 'signed in', 'revoked', 'refused']),
  );
  const files = readdirSync(here.home).filter(
    (name) => statSync(here.path(name)).isFile() && !/yaml|journal/.test(name),
  );
  for (const name of files)
    expect([name, readFileSync(here.path(name)).includes(other), statSync(here.path(name)).mode & 0o077]).toEqual([
      name,
      false,
      0,
    ]);
  expect(gateway.output()).not.toContain(one);
});

test.each([
  [{ auth: { required: true } }, 401],
  [{ publicUrl: 'https://mcp.example.com' }, 401],
  [{ http: { trustedProxies: ['127.0.0.1'] } }, 401],
  [{ publicUrl: 'https://mcp.example.com', auth: { required: false } }, 200],
])('with %j, a local caller with no key gets %i', async (settings, status) => {
  expect((await send((await world({}, settings).serve()).url)).status).toBe(status);
});

test('behind a proxy, metadata and links are on the public URL, and only its word on the address counts', async () => {
  const settings = {
    publicUrl: 'https://mcp.example.com',
    files: { tools: true },
    http: { trustedProxies: ['127.0.0.0/8'] },
    auth: { allowAddresses: ['198.51.100.0/24'] },
  };
  const here = world({}, settings);
  const key = await newKey(here, 'k');
  const { url } = await here.serve();
  const from = (chain, more, body) =>
    send(url, { headers: { host: 'mcp.example.com', 'x-forwarded-for': chain, ...more }, body });
  expect((await from('198.51.100.7')).headers['www-authenticate']).toContain(
    'resource_metadata="https://mcp.example.com/.well-known/oauth-protected-resource/mcp"',
  );
  for (const chain of ['203.0.113.1', '198.51.100.7, 203.0.113.1', 'nonsense'])
    expect((await from(chain, bearer(key))).status).toBe(403);
  expect(
    (
      await from(
        '203.0.113.1, 198.51.100.7, 127.0.0.2',
        bearer(key),
        toolCall(1, 'file_write', { path: 'a', content: '' }),
      )
    ).text,
  ).toContain('https://mcp.example.com/files/');
});

test.each([{ callers: { '*': 2 } }, { servers: { s: 2 } }, { tools: { 's__e*': 2 } }, { address: 2 }])(
  'a rate of %j is kept, with Retry-After',
  async (rateLimits) => {
    const here = world();
    const { outside } = await goPublic(here, { s: raw() }, { rateLimits, toolMode: 'search' });
    const key = await newKey(here, 'k');
    const answers = [];
    for (const body of [toolCall(1, 's__echo'), ...Array(2).fill(toolCall(1, 'call_tool', { name: 's__echo' }))])
      answers.push(await send(`${outside}/mcp`, { headers: bearer(key), body }));
    expect(answers.map(({ status }) => status)).toEqual([200, 200, 429]);
    expect([Number(answers[2].headers['retry-after']) > 0, answers[2].text.includes('rateLimits.')]).toEqual([
      true,
      true,
    ]);
  },
);

test('wrong keys are throttled by the address that Pinggy gives, and do not lock a good key out', async () => {
  const here = world();
  const { outside } = await goPublic(here, {}, { rateLimits: { failedSignIns: 2 } });
  const key = await newKey(here, 'k');
  const statusOf = async (token, more) =>
    (await send(`${outside}/mcp`, { headers: { ...bearer(token), ...more } })).status;
  const statuses = [];
  for (const claimed of [1, 2, 3])
    statuses.push(await statusOf('tl_guess', { 'x-forwarded-for': `198.51.100.${claimed}` }));
  expect([...statuses, await statusOf(key), await statusOf('tl_guess', { 'x-test-from': '203.0.113.10' })]).toEqual([
    401, 401, 429, 200, 401,
  ]);
});

test("an identity provider's token is good only if every claim is", async () => {
  const here = world();
  const pair = await generateKeyPair('ES256');
  const strangers = await generateKeyPair('ES256');
  const jwks = JSON.stringify({ keys: [await exportJWK(pair.publicKey)] });
  const provider = createServer((_, response) => response.end(jwks)).listen(0, '127.0.0.1');
  await once(provider, 'listening');
  here.defer(() => provider.close());
  const jwt = {
    issuer: 'https://id.example',
    audience: 'trunkline',
    jwksUrl: `http://127.0.0.1:${provider.address().port}/`,
    subjects: ['team-*'],
    groups: ['a'],
  };
  const { url } = await here
    .configure(
      { a: server('a'), b: server('b') },
      { auth: { required: true, jwt }, groups: { a: { include: ['a__read'] } } },
    )
    .serve();

  const claims = { iss: jwt.issuer, aud: jwt.audience, sub: 'team-1', exp: Date.now() / 1000 + 600 };
  const sign = (more, { privateKey } = pair) =>
    new SignJWT({ ...claims, ...more }).setProtectedHeader({ alg: 'ES256' }).sign(privateKey);
  const peer = await connect(here, { url, headers: bearer(await sign()) });
  await eventually(async () => expect(await peer.toolNames()).toEqual(['a__read', 'usage_report', 'server_status']));
  const bad = [
    { iss: 'https://other.example' },
    { aud: 'other' },
    { sub: 'guest' },
    { exp: 1 },
    { exp: undefined },
  ].map((more) => sign(more));
  for (const token of await Promise.all([...bad, sign({}, strangers), new UnsecuredJWT(claims).encode()]))
    expect((await send(url, { headers: bearer(token) })).status).toBe(401);
});

test('a replayed requestState does not escape a rate', async () => {
  const { url } = await world({ kit: kit('modern') }, { rateLimits: { servers: { kit: 1 } } }).serve();
  const call = (more) =>
    postModern(url, toolCall(1, 'kit__ask_for_ever', {}, more), { capabilities: { elicitation: {} } });
  const { requestState } = (await call()).message.result;
  const statuses = [];
  for (let round = 0; round < 5; round++) statuses.push((await call({ requestState })).status);
  expect(statuses).toEqual([200, 200, 200, 200, 429]);
});

test("a server's tool that shares a model tool's name follows --tool, and not --models", async () => {
  const here = world();
  const servers = { art: raw({ lists: { tools: [tool('generate_image')] } }, { prefix: '' }) };
  const { url } = await here.configure(servers).serve();
  const listedFor = async (name, ...flags) => {
    const headers = bearer(await newKey(here, name, ...flags));
    const { message } = await postModern(url, request(1, 'tools/list'), { headers });
    return message.result.tools.map((each) => each.name);
  };
  expect(await listedFor('by-name', '--tool', 'generate_*')).toContain('generate_image');
  expect(await listedFor('by-models', '--models')).not.toContain('generate_image');
});

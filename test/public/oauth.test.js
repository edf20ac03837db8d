import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { Client, StreamableHTTPClientTransport, UnauthorizedError } from '@modelcontextprotocol/client';
import { chromium } from 'playwright-core';
import { describe, expect, test } from 'vitest';
import { fetchClientDocument, isPublicAddress } from '../../src/auth/oauth/client-document.ts';
import { Clients } from '../../src/auth/oauth/clients.ts';
import { official } from '../support/paths.js';
import { findProgram, requires } from '../support/requirements.js';
import { eventually, world } from '../support/world.js';
import { audited, bearer, CALLBACK, goPublic, newCertificate, oauthClient, send } from './set-up.js';

async function listening(here, server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  here.defer(() => (server.close(), server.closeAllConnections()));
  return server.address().port;
}

describe('in a browser', () => {
  const executablePath = findProgram('chromium') ?? findProgram('google-chrome');
  requires(executablePath, 'this needs Chromium');

  test(
    'the SDK signs in through the tunnel, hears progress, and outlasts a dropped tunnel',
    { timeout: 120_000 },
    async () => {
      const here = world();
      const groups = { slow: { include: ['demo__trigger-long*', 'demo__echo'] } };
      const { pinggy, gateway, outside } = await goPublic(
        here,
        { demo: official('everything') },
        { groups, tunnel: { token: 'lasting-token' } },
      );
      const redirectUrl = `http://127.0.0.1:${await listening(
        here,
        createServer((_, response) => response.end('Done')),
      )}/callback`;
      const kept = {};
      const keep = (name) => (value) => void (kept[name] = value);
      const authProvider = {
        redirectUrl,
        clientMetadata: {
          client_name: '<img src=x> Agent',
          redirect_uris: [redirectUrl],
          token_endpoint_auth_method: 'none',
        },
        clientInformation: () => kept.client,
        tokens: () => kept.tokens,
        codeVerifier: () => kept.verifier,
        discoveryState: () => kept.discovery,
        saveClientInformation: keep('client'),
        saveTokens: keep('tokens'),
        saveCodeVerifier: keep('verifier'),
        saveDiscoveryState: keep('discovery'),
        redirectToAuthorization: keep('page'),
      };
      const newTransport = () => new StreamableHTTPClientTransport(new URL(`${outside}/mcp`), { authProvider });
      const first = newTransport();
      await expect(new Client({ name: 'test', version: '1' }).connect(first)).rejects.toThrow(UnauthorizedError);

      // No name resolves, so the browser reaches nothing but our own servers.
      const browser = await chromium.launch({
        executablePath,
        args: ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1', '--no-proxy-server'],
      });
      here.defer(() => browser.close());
      const page = await browser.newPage();
      await page.goto(kept.page.href);
      expect(await page.locator('main').innerText()).toMatch(/<img src=x> Agent[^]*this computer \(127\.0\.0\.1/);
      const submit = async (code) => (
        await page.getByLabel('One-time code').fill(code),
        page.getByRole('button', { name: 'Allow' }).click()
      );
      await page.getByLabel('What it may use').selectOption('slow');
      await submit('0000-0000-0000');
      expect(await page.getByRole('alert').innerText()).toContain('wrong');
      await submit((await gateway.printed(/\w{4}-\w{4}-\w{4}(?=\n)/)).toLowerCase());
      await page.waitForURL(`${redirectUrl}?**`);
      await first.finishAuth(new URL(page.url()).searchParams);

      const client = new Client({ name: 'test', version: '1' });
      await client.connect(newTransport());
      here.defer(() => client.close());
      expect((await client.listTools()).tools).toHaveLength(4);
      const abort = new AbortController();
      // The call is still far from its end when its first progress is heard, so nothing held it back.
      const slow = { name: 'demo__trigger-long-running-operation', arguments: { duration: 600, steps: 3000 } };
      await expect(
        client.callTool(slow, { signal: abort.signal, onprogress: () => abort.abort(new Error('Heard')) }),
      ).rejects.toThrow('Heard');

      pinggy.drop();
      await gateway.printed(/is back, at the same URL/);
      expect(
        (await client.callTool({ name: 'demo__echo', arguments: { message: 'again' } })).content[0].text,
      ).toContain('again');
      expect(gateway.output()).not.toMatch(new RegExp(`lasting-token|${kept.tokens.access_token}`));
    },
  );
});

async function signInAt(settings, metadata) {
  const here = world();
  const { outside, gateway } = await goPublic(here, {}, { groups: { g: {} }, ...settings });
  const statusOf = async ({ access_token }, url = `${outside}/mcp`, method) =>
    (await send(url, { method, headers: bearer(access_token) })).status;
  return { here, outside, gateway, statusOf, client: await oauthClient(here, outside, metadata) };
}

test('discovery leads from a 401 to both documents, and a client is told what it got or did wrong', async () => {
  const { outside, client } = await signInAt({}, { redirect_uris: ['http://localhost/callback'] });
  for (const path of ['/mcp', '/groups/g/mcp', '/sse']) {
    const [, url] = /resource_metadata="([^"]+)"/.exec((await send(outside + path)).headers['www-authenticate']);
    expect(await (await fetch(url)).json()).toMatchObject({
      resource: outside + path,
      authorization_servers: [outside],
    });
  }
  const { text } = await send(`${outside}/.well-known/oauth-authorization-server`, {
    method: 'GET',
    headers: { host: 'evil.example', 'x-forwarded-host': 'evil.example' },
  });
  expect(JSON.parse(text)).toMatchObject({
    issuer: outside,
    authorization_response_iss_parameter_supported: true,
    code_challenge_methods_supported: ['S256'],
    client_id_metadata_document_supported: true,
    token_endpoint_auth_methods_supported: expect.arrayContaining(['none']),
  });

  const register = async (body) => JSON.parse((await send(`${outside}/register`, { body })).text);
  expect(
    await register({
      redirect_uris: [CALLBACK],
      token_endpoint_auth_method: 'private_key_jwt',
      grant_types: ['implicit'],
    }),
  ).toMatchObject({
    token_endpoint_auth_method: 'client_secret_post',
    grant_types: ['authorization_code', 'refresh_token'],
  });
  expect((await register({ redirect_uris: ['http://client.example/'] })).error).toBe('invalid_redirect_uri');
  for (const [uri, status] of [
    ['http://localhost:9/callback', 200],
    ['http://localhost:9/callback#x', 400],
  ])
    expect((await client.authorize({ redirect_uri: uri })).status).toBe(status);
  // The document of a client that comes back is not fetched, so its site may be down.
  const fields = {
    grant_type: 'refresh_token',
    refresh_token: 'x',
    client_id: `${outside.replace('http', 'https')}/id.json`,
  };
  expect((await (await client.form('/token', fields)).json()).error).toBe('invalid_grant');
});

test('a code needs consent, and is good once, for its own client, verifier and redirect', async () => {
  const { here, outside, client, statusOf } = await signInAt({ rateLimits: { registrations: 100 } });
  const errorOf = (response) => new URL(response.headers.get('location')).searchParams.get('error');
  expect((await client.authorize({ redirect_uri: 'https://evil.example/' })).status).toBe(400);
  expect((await client.authorize({ client_id: `${client.client_id}x` })).status).toBe(400);
  expect(errorOf(await client.consent({ decision: 'deny' }))).toBe('access_denied');
  expect((await client.consent({})).status).toBe(403);
  const oneTime = (await here.run(['key', 'code'])).stdout;
  const code = await client.newCode({ code: oneTime });
  expect((await client.consent({ code: oneTime })).status).toBe(403);

  const other = await oauthClient(here, outside);
  for (const bent of [
    { code_verifier: 'w'.repeat(43) },
    { redirect_uri: `${CALLBACK}2` },
    { client_id: other.client_id },
  ])
    expect((await client.redeem(code, bent)).error).toBe('invalid_grant');
  expect(await statusOf({ access_token: code })).toBe(401);
  const tokens = await client.redeem(code);
  expect([tokens.expires_in, await statusOf(tokens), await statusOf({ access_token: tokens.refresh_token })]).toEqual([
    86_400, 200, 401,
  ]);
  expect((await client.redeem(code)).error).toBe('invalid_grant');
  expect(await statusOf(tokens)).toBe(401);
});

test('a token is for its own URL, its refresh token rotates, and either side can revoke it', async () => {
  const { here, outside, gateway, client, statusOf } = await signInAt({
    tunnel: { expose: ['mcp', 'oauth', 'models'] },
  });
  const tokens = await client.redeem(await client.newCode());
  expect([
    await statusOf(tokens, `${outside}/groups/g/mcp`),
    await statusOf(tokens, `${outside}/v1/models`, 'GET'),
    await statusOf(tokens, gateway.url),
  ]).toEqual([401, 401, 401]);

  const raced = await Promise.all([1, 2, 3].map(() => client.refresh(tokens)));
  expect(raced.map(({ error }) => error).sort()).toEqual(['invalid_grant', 'invalid_grant', undefined]);
  const fresh = raced.find(({ error }) => !error);
  expect(await statusOf(fresh)).toBe(200);
  await client.form('/revoke', { client_id: client.client_id, token: fresh.refresh_token });
  expect([await statusOf(fresh), (await client.refresh(fresh)).error]).toEqual([401, 'invalid_grant']);

  const again = await client.redeem(await client.newCode({ group: 'g' }));
  const [{ name, groups }] = JSON.parse((await here.run(['key', 'list', '--json'])).stdout).keys;
  await here.run(['key', 'revoke', name]);
  expect([groups, await statusOf(again), (await client.refresh(again)).error]).toEqual([['g'], 401, 'invalid_grant']);
  expect(audited(here).filter(({ event }) => event === 'consent given')).toHaveLength(2);
});

test('a client with a secret must show it, and an expired token is refreshed', async () => {
  const { client, statusOf } = await signInAt({ auth: { oauth: { accessTtl: '1s' } } }, {});
  const code = await client.newCode();
  expect((await client.redeem(code)).error).toBe('invalid_client');
  const refused = await client.form('/token', {}, { authorization: `Basic ${btoa(`${client.client_id}:wrong`)}` });
  expect([refused.status, refused.headers.get('www-authenticate')]).toEqual([401, 'Basic realm="Trunkline"']);
  const tokens = await client.redeem(
    code,
    {},
    { authorization: `Basic ${btoa(`${client.client_id}:${client.client_secret}`)}` },
  );
  await eventually(async () => expect(await statusOf(tokens)).toBe(401));
  const { client_id, client_secret } = client;
  expect(
    (
      await client.form('/token', {
        grant_type: 'refresh_token',
        refresh_token: tokens.refresh_token,
        client_id,
        client_secret,
      })
    ).status,
  ).toBe(200);
});

test('registrations and guesses at the code are checked and throttled', async () => {
  const { here, outside, client } = await signInAt({ rateLimits: { registrations: 7, failedSignIns: 2 } });
  const register = async (uri) =>
    (await send(`${outside}/register`, { body: { redirect_uris: [uri] }, headers: { 'x-test-from': '203.0.113.77' } }))
      .status;
  const statuses = [];
  for (const uri of [
    'javascript:alert(1)',
    'http://evil.example/',
    `${CALLBACK}#x`,
    'http://localhost/callback',
    'cursor://app/callback',
    CALLBACK,
    CALLBACK,
    CALLBACK,
  ])
    statuses.push(await register(uri));
  expect(statuses).toEqual([400, 400, 400, 201, 201, 201, 201, 429]);
  const right = (await here.run(['key', 'code'])).stdout;
  for (const [code, status] of [
    ['a', 403],
    ['b', 403],
    [right, 429],
  ])
    expect((await client.consent({ code })).status).toBe(status);
});

describe('a client ID metadata document', () => {
  requires(findProgram('openssl'), 'this needs openssl');

  test('is fetched only from a public address, whole, small and with no redirect', async () => {
    const { here, client } = await signInAt();
    const files = await newCertificate(here);
    const cert = readFileSync(files.cert, 'utf8');
    const key = readFileSync(files.key);
    let connections = 0;
    const site = createHttpsServer({ cert, key }, ({ url, headers }, response) => {
      const document = {
        client_id: `https://${headers.host}${url === '/liar' ? '/good' : url}`,
        client_name: 'Agent',
        redirect_uris: [CALLBACK],
        padding: url === '/large' ? 'x'.repeat(1e5) : '',
      };
      response.writeHead(url === '/moved' ? 302 : 200, { location: '/good' }).end(JSON.stringify(document));
    }).on('connection', () => connections++);
    const port = await listening(here, site);

    for (const host of ['127.0.0.1', 'localhost'])
      expect((await client.authorize({ client_id: `https://${host}:${port}/good` })).status).toBe(400);
    expect(connections).toBe(0);

    // No test can have a public address, so this one is let through.
    const clients = new Clients(undefined, (url) =>
      fetchClientDocument(url, { isAllowed: (address) => address === '127.0.0.1', ca: cert }),
    );
    expect(await clients.getClient(`https://127.0.0.1:${port}/good`)).toMatchObject({ redirect_uris: [CALLBACK] });
    for (const path of ['/liar', '/large', '/moved', '/', '/a/../good'])
      await expect(clients.getClient(`https://127.0.0.1:${port}${path}`), path).rejects.toThrow('no valid');
  });

  test('may prefer a signed assertion, if it can do without', async () => {
    const id = 'https://client.example/id.json';
    const read = (more) =>
      new Clients(undefined, async () => ({
        client_id: id,
        client_name: 'Agent',
        redirect_uris: [CALLBACK],
        token_endpoint_auth_method: 'private_key_jwt',
        ...more,
      })).getClient(id);
    expect(await read({ token_endpoint_auth_methods_supported: ['none', 'private_key_jwt'] })).toMatchObject({
      client_id: id,
    });
    await expect(read()).rejects.toThrow('no valid');
  });

  test('has an address that is judged with no connection', () => {
    const inside = [
      '10.1.1.1',
      '127.9.9.9',
      '169.254.1.1',
      '172.31.0.1',
      '192.168.0.1',
      '100.64.0.1',
      '0.0.0.0',
      '255.255.255.255',
      '::1',
      '::',
      'fd00::1',
      'fe80::1',
      '::ffff:10.0.0.1',
      '64:ff9b::a00:1',
      '2002:a00:1::',
    ];
    expect([inside.filter(isPublicAddress), ['172.32.0.1', '2600::1'].map(isPublicAddress)]).toEqual([
      [],
      [true, true],
    ]);
  });
});

test('one sign-in cannot refresh without end', async () => {
  const { client } = await signInAt({ rateLimits: { registrations: 3 } });
  let tokens = await client.redeem(await client.newCode());
  for (let count = 0; count < 3; count++) tokens = await client.refresh(tokens);
  expect(tokens.error).toBe('too_many_requests');
});

test('with nowhere to sign in, there is no resource metadata', async () => {
  const { origin } = await world({}, { auth: { required: true, oauth: { enabled: false } } }).serve();
  expect((await fetch(`${origin}/.well-known/oauth-protected-resource/mcp`)).status).toBe(404);
});

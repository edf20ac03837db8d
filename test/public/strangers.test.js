import { once } from 'node:events';
import { truncateSync } from 'node:fs';
import { createServer } from 'node:http';
import { PassThrough } from 'node:stream';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Authenticator } from '../../src/auth/authenticator.ts';
import { outsideTokens } from '../../src/auth/outside-tokens.ts';
import { AuditLog } from '../../src/store/audit-log.ts';
import { tunnelSocket } from '../../src/tunnel/tunnel-socket.ts';
import { world } from '../support/world.js';
import { audited, bearer, CALLBACK, goPublic, newKey, oauthClient, send } from './set-up.js';

function fakeClock() {
  vi.useFakeTimers({ toFake: ['Date', 'performance', 'setTimeout', 'clearTimeout'] });
  onTestFinished(() => vi.useRealTimers());
}

test('a faulty authorization request redirects nobody, and its way back names the issuer', async () => {
  const here = world();
  const { outside } = await goPublic(here, {});
  const client = await oauthClient(here, outside);
  for (const [bent, error] of [
    [{ code_challenge_method: 'plain' }, 'invalid_request'],
    [{ response_type: 'token' }, 'unsupported_response_type'],
    [{ resource: 'https://other.example/mcp' }, 'invalid_target'],
  ]) {
    const response = await client.authorize(bent);
    expect([response.status, response.headers.get('location')]).toEqual([400, null]);
    const back = new URL(/href="([^"]+)"/.exec(await response.text())[1].replace(/&(?:amp|#38);/g, '&'));
    expect(back.origin + back.pathname).toBe(CALLBACK);
    expect(Object.fromEntries(back.searchParams)).toMatchObject({ error, iss: outside, state: 's' });
  }
});

test("a forwarded address is the same whatever its port, and Pinggy's empty key list takes no header", async () => {
  const here = world();
  const { outside } = await goPublic(
    here,
    {},
    { tunnel: { keys: [] }, auth: { allowAddresses: ['198.51.100.7', '2001:db8::7'] }, rateLimits: { address: 2 } },
  );
  const key = bearer(await newKey(here, 'k'));
  const statuses = [];
  for (const from of ['198.51.100.7:1', '198.51.100.7', '198.51.100.7:2', '[2001:db8::7]:1', '[2001:db8::7]', 'x:1'])
    statuses.push((await send(`${outside}/mcp`, { headers: { ...key, 'x-test-from': from } })).status);
  expect(statuses).toEqual([200, 200, 429, 200, 200, 403]);
});

test.each([
  ['its channel closes under a write', (socket, channel) => (socket.write('x'), channel.push(null))],
  ['its answer is the last', (socket) => socket.destroySoon()],
  ['it is idle', (socket) => socket.setTimeout(1).on('timeout', () => socket.destroy())],
])("a tunnel's connection is let go when %s", async (_, happen) => {
  const channel = Object.assign(new PassThrough({ autoDestroy: false }), { close: vi.fn(), write() {}, end() {} });
  channel.on('end', () => setImmediate(() => channel.emit('close')));
  const socket = tunnelSocket(channel).resume();
  happen(socket, channel);
  await once(socket, 'close');
  expect(channel.close).toHaveBeenCalled();
});

test("what is open under an identity provider's token ends after the token does", async () => {
  fakeClock();
  const end = vi.fn();
  new Authenticator().holdFor('a.b.c', { expires: Date.now() + 60_000 }, end);
  await vi.advanceTimersByTimeAsync(600_000);
  expect(end).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(120_000);
  expect(end).toHaveBeenCalledOnce();
});

test("an identity provider's clock may be a little ahead, and its keys outlast a short outage", async () => {
  const { publicKey, privateKey } = await generateKeyPair('ES256');
  const keySet = JSON.stringify({ keys: [await exportJWK(publicKey)] });
  let status = 200;
  const provider = createServer((_, response) => response.writeHead(status).end(keySet)).listen(0, '127.0.0.1');
  await once(provider, 'listening');
  onTestFinished(() => (provider.close(), vi.useRealTimers()));
  vi.useFakeTimers({ toFake: ['Date'] });
  const verify = outsideTokens({ issuer: 'i', audience: 'a', jwksUrl: `http://127.0.0.1:${provider.address().port}/` });
  const now = Date.now() / 1000;
  const token = await new SignJWT({ iss: 'i', aud: 'a', sub: 's', nbf: now + 5, exp: now + 86_400 })
    .setProtectedHeader({ alg: 'ES256' })
    .sign(privateKey);
  const callers = [];
  for (const minutes of [0, 20, 60]) {
    vi.advanceTimersByTime(minutes * 60_000);
    callers.push((await verify(token))?.caller.id);
    status = 503;
  }
  expect(callers).toEqual(['jwt:s', 'jwt:s', undefined]);
});

test('a day of refusals writes little, and the end of a huge audit log can be read', async () => {
  const here = world();
  const log = new AuditLog(here.home, () => {});
  fakeClock();
  for (let count = 0; count < 43_000; count++) {
    log.refusal({ reason: 'no key' });
    vi.advanceTimersByTime(2000);
  }
  vi.useRealTimers();
  expect(audited(here).length).toBeLessThan(1200);
  expect(await log.latest(1)).toMatchObject([{ event: 'refused', unlogged: 299 }]);

  truncateSync(here.path('audit.log'), 2 ** 29 + 2 ** 20);
  for (const event of ['first', 'second', 'third']) log.add(event);
  expect((await log.latest(2)).map(({ event }) => event)).toEqual(['second', 'third']);
});

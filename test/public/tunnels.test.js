import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { get } from 'node:http';
import { Agent, request } from 'undici';
import { describe, expect, test } from 'vitest';
import { CLI, raw } from '../support/paths.js';
import { startPinggy } from '../support/pinggy.js';
import { findProgram, requires } from '../support/requirements.js';
import { connect } from '../support/sdk-clients.js';
import { freePort, requiresSshd, startRelay, startSshd } from '../support/sshd.js';
import { toolCall } from '../support/wire-clients.js';
import { eventually, world } from '../support/world.js';
import { bearer, goPublic, newCertificate, newKey, send } from './set-up.js';

test('when a free URL changes, the user is told, and metadata, links and status follow', async () => {
  const here = world();
  const { pinggy, gateway, outside } = await goPublic(
    here,
    { s: raw() },
    { files: { tools: true }, standIn: { noDebugger: true } },
  );
  const headers = bearer(await newKey(here, 'agent'));
  expect(gateway.output()).toContain('lasts an hour');
  pinggy.drop();
  const url = await gateway.printed(/(?<=has changed.*: )http\S+/);
  const { origin } = new URL(url);
  expect(origin).not.toBe(outside);
  expect((await send(url)).headers['www-authenticate']).toContain(`${origin}/.well-known`);

  const peer = await connect(here, { url, headers });
  const content = 'x'.repeat(5e6);
  const link = (await peer.json('file_write', { path: 'large.txt', content })).url;
  expect([link.startsWith(origin), (await (await fetch(link)).text()) === content]).toEqual([true, true]);
  await eventually(async () => expect((await here.run(['status'])).stdout).toContain(origin));
});

test("Pinggy's options go in the user name and the command, and its debugger is on a local port", async () => {
  const here = world();
  const headers = { add: { 'X-Team': 'a b' }, replace: { 'X-Old': 1 }, remove: ['Cookie'] };
  const tunnel = {
    token: 'my-token',
    force: true,
    allowAddresses: ['198.51.100.0/24', '2001:db8::1'],
    keys: ['front-key'],
    basicAuth: { me: 'front-pass' },
    headers,
    debugger: await freePort(),
    url: 'https://mcp.example.com',
  };
  const { pinggy, outside } = await goPublic(here, {}, { tunnel });
  expect([outside, pinggy.users, pinggy.commands]).toEqual([
    tunnel.url,
    ['my-token+http+force'],
    [
      'x:https x:xff w:198.51.100.0/24,2001:db8::1/128 k:front-key b:me:front-pass x:passpreflight "a:X-Team:a b" u:X-Old:1 r:Cookie',
    ],
  ]);
  expect((await (await fetch(`http://127.0.0.1:${tunnel.debugger}/urls`)).json()).urls).toHaveLength(1);
  const both = { ...bearer('front-key'), 'x-api-key': await newKey(here, 'k') };
  expect((await send(`http://127.0.0.1:${pinggy.publicPort}/mcp`, { headers: both })).status).toBe(200);
});

test("Pinggy's first host key is pinned, and another gets no token", async () => {
  const here = world();
  const { pinggy, gateway } = await goPublic(here, {}, { tunnel: { token: 'my-token' } });
  pinggy.stop();
  const impostor = await startPinggy(here, { port: pinggy.port });
  await gateway.printed(/host key .* has changed/);
  expect([impostor.users, gateway.output().includes('my-token')]).toEqual([[], false]);
});

test('a tunnel that cannot be opened says why, and disables nothing else', async () => {
  const here = world({ s: raw() }, { tunnel: { host: '127.0.0.1', token: '${secret:pinggy}' } });
  expect((await here.run(['call', 's__echo'])).exitCode).toBe(0);
  expect(await here.run(['serve', '--port', '0', '--tunnel'])).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining('secret set pinggy'),
  });
  for (const tunnel of [
    { token: 'a+b' },
    { headers: { add: { X: 'a" k:b' } } },
    { type: 'tls' },
    { allowAddresses: [] },
    { provider: 'ssh' },
    { type: 'tcp', keys: ['k'] },
  ])
    expect((await here.configure({}, { tunnel }).run(['validate'])).exitCode, JSON.stringify(tunnel)).toBe(2);
});

test('a tunnel that is full refuses connections until one ends', async () => {
  const here = world();
  const { gateway, outside } = await goPublic(here, {}, { tunnel: { maxConnections: 1 } });
  const headers = bearer(await newKey(here, 'k'));
  const [stream] = await once(get(`${outside}/sse`, { headers, agent: false }), 'response');
  expect((await send(`${outside}/mcp`, { headers })).status).toBe(502);
  await gateway.printed(/tunnel\.maxConnections/);
  stream.destroy();
  await eventually(async () => expect((await send(`${outside}/mcp`, { headers })).status).toBe(200));
});

describe('TLS', () => {
  requires(findProgram('openssl'), 'this needs openssl');

  test('ends here, for a tls tunnel and for the listener', async () => {
    const here = world();
    const tls = await newCertificate(here);
    const pinggy = await startPinggy(here);
    here.configure({}, { tunnel: pinggy.entry({ type: 'tls', tls }), http: { tls } });
    const gateway = here.spawn(process.execPath, [CLI, 'serve', '--port', '0', '--tunnel']);
    const inside = await gateway.printed(/https:\S+/);
    const outside = await gateway.printed(/(?<=Public URL: )\S+/);
    const dispatcher = new Agent({ connect: { ca: readFileSync(tls.cert) } });
    here.defer(() => dispatcher.destroy());
    const statusOf = async (url, more) =>
      (
        await request(url, {
          dispatcher,
          method: 'POST',
          headers: { 'content-type': 'application/json', ...more },
          body: JSON.stringify(toolCall(1, 'server_status')),
        })
      ).statusCode;
    await expect(fetch(outside.replace('https', 'http'))).rejects.toThrow();
    expect([
      await statusOf(inside),
      await statusOf(outside),
      await statusOf(outside, bearer(await newKey(here, 'k'))),
    ]).toEqual([200, 401, 200]);
  });
});

describe('a reverse tunnel to OpenSSH', () => {
  requiresSshd();

  test('is never local, and heals after a cut and after silence', { timeout: 90_000 }, async () => {
    const here = world();
    const sshd = await startSshd(here, { settings: ['ClientAliveInterval 1', 'ClientAliveCountMax 2'] });
    const relay = await startRelay(here, sshd.port);
    const remotePort = await freePort();
    const ssh = { ...sshd.ssh, port: relay.port, hostKey: sshd.hostKey.fingerprint, keepAlive: '500ms' };
    here.configure({ s: raw() }, { tunnel: { provider: 'ssh', ssh, bindAddress: '127.0.0.1', remotePort } });
    const headers = bearer(await newKey(here, 'k'));
    const gateway = await here.serve({ args: ['--tunnel'] });
    const url = await gateway.printed(/(?<=Public URL: )\S+/);
    expect([url, (await send(url)).status]).toEqual([`http://127.0.0.1:${remotePort}/mcp`, 401]);

    const peer = await connect(here, { url, headers });
    for (const [index, fault] of [relay.cut, relay.silence].entries()) {
      fault();
      await eventually(() => expect(gateway.output().match(/is back/g)?.length).toBeGreaterThan(index), 40_000);
      await eventually(async () => expect((await peer.json('s__echo')).name).toBe('echo'));
    }
  });

  test('frees the place of a visitor who leaves in the middle of a large answer', async () => {
    const here = world();
    const sshd = await startSshd(here);
    const remotePort = await freePort();
    const ssh = { ...sshd.ssh, hostKey: sshd.hostKey.fingerprint };
    const tunnel = { provider: 'ssh', ssh, bindAddress: '127.0.0.1', remotePort };
    here.configure({ s: raw() }, { tunnel, limits: { sessions: 1 } });
    const headers = bearer(await newKey(here, 'k'));
    const gateway = await here.serve({ args: ['--tunnel'] });
    const { origin } = new URL(await gateway.printed(/(?<=Public URL: )\S+/));
    const [stream] = await once(get(`${origin}/sse`, { headers, agent: false }), 'response');
    const [path] = /\/messages\S+/.exec(await once(stream, 'data'));
    const begun = once(stream, 'data').then(() => stream.destroy());
    await send(origin + path, { headers, body: toolCall(1, 's__echo', { text: 'x'.repeat(12e6) }) });
    await begun;
    await eventually(async () => expect((await send(`${origin}/sse`, { method: 'GET', headers })).status).toBe(200));
  });

  test('is refused to a host whose key is unknown', async () => {
    const here = world();
    const sshd = await startSshd(here);
    const gateway = await here
      .configure({}, { tunnel: { provider: 'ssh', ssh: { ...sshd.ssh, knownHostsFile: 'none' } } })
      .serve({ args: ['--tunnel'] });
    await gateway.printed(/is unknown/);
    expect(sshd.signIns()).toBe(0);
  });
});

import { existsSync, readFileSync } from 'node:fs';
import { delimiter } from 'node:path';
import { describe, expect, test } from 'vitest';
import { protectedServer } from '../fixtures/protected-server.js';
import { raw } from '../support/paths.js';
import { requiresSshd, startSshd } from '../support/sshd.js';
import { eventually, world } from '../support/world.js';
import { beginByHand, gateway, setUp } from './set-up.js';

describe('login', () => {
  test('brings a server into a running gateway, widens its scope, and signs out', async () => {
    const { here, server } = await setUp({ entry: { restart: 'never' }, others: { other: raw() } });
    const running = await gateway(here);
    expect(await running.call('s__read')).toContain('trunkline login s');
    await eventually(async () =>
      expect(await running.status()).toMatchObject([
        { needsLogin: true, error: expect.stringContaining('trunkline login s') },
        { state: 'ready' },
      ]),
    );

    expect(await here.run(['login', 's'])).toMatchObject({ exitCode: 0, stdout: 'Signed in to s.' });
    await eventually(async () => expect((await running.status())[0]).toMatchObject({ state: 'ready', tools: 2 }), 3000);
    expect(await running.call('s__write')).toMatch(/more permissions.*trunkline login s/);
    expect((await running.status())[0]).toMatchObject({ state: 'ready', needsLogin: true });

    await here.run(['login', 's']);
    expect(await running.call('s__write')).toBe('"read write"');
    expect((await running.status())[0].needsLogin).toBeUndefined();

    const stored = ['trunkline.db', 'trunkline.db-wal'].map((file) => readFileSync(here.path(file), 'latin1')).join();
    for (const token of server.issued) expect(stored + running.output()).not.toContain(token);

    expect((await here.run(['login', server.url, '--forget'])).stdout).toContain('Signed out');
    await eventually(async () => expect(await running.call('s__read')).toContain('needs signing in'), 3000);
  });

  test('takes a pasted address or code, and no answer to another sign-in', async () => {
    const { here, server } = await setUp();
    const [first, second, third] = await Promise.all([beginByHand(here), beginByHand(here), beginByHand(here)]);
    expect((await fetch(`${first.back.origin}/callback${second.back.search}`)).status).toBe(404);
    expect(await third.paste(first.back)).toBe(1);
    expect(server.grants).toEqual([]);
    expect(await first.paste(first.back)).toBe(0);
    expect(await second.paste(second.back.searchParams.get('code'))).toBe(0);
  });

  test.runIf(process.platform === 'linux')("opens the system's browser where $BROWSER names none", async () => {
    const { here } = await setUp();
    here.write('bin/xdg-open', readFileSync(here.env.BROWSER), { mode: 0o755 });
    const env = { BROWSER: '', PATH: here.path('bin') + delimiter + here.env.PATH };
    expect(await here.run(['login', 's'], { env, timeout: 20_000 })).toMatchObject({ exitCode: 0 });
  });

  test('opens nothing but a web address', async () => {
    const { here } = await setUp({ metadata: { authorization_endpoint: 'file:///nothing' } });
    expect(await here.run(['login', 's'])).toMatchObject({
      exitCode: 1,
      stderr: expect.stringContaining('Only https'),
    });
  });

  test("loads other hosts' settings, and takes those that mean the same", async () => {
    const { here, server } = await setUp();
    const { url } = server;
    here.configure({
      s: { url, auth: { CLIENT_ID: 'from-cursor', scopes: ['read', 'extra'] } },
      claude: { url, oauth: { clientId: 'c', callbackPort: 0, scopes: 'a b', authServerMetadataUrl: url } },
      gemini: { url, oauth: { enabled: true, redirectUri: 'app://back', audiences: ['x'], tokenUrl: '${UNSET}' } },
      odd: { url, oauth: { clientId: {}, scopes: [1], grant: 'other' } },
      off: { url, oauth: false },
      on: { url, oauth: true },
      local: raw({}, { oauth: { clientId: '${UNSET}' } }),
    });
    const [valid, off] = await Promise.all(
      [['validate'], ['login', 'off'], ['login', 's']].map((args) => here.run(args)),
    );
    expect(valid).toMatchObject({ exitCode: 0, stderr: '' });
    expect(valid.stdout).not.toContain('UNSET');
    expect(off.exitCode).toBe(2);
    expect(server.visits).toMatchObject([{ client_id: 'from-cursor', scope: 'read extra' }]);
  });
});

describe('a server behind an SSH host', () => {
  requiresSshd();

  test('is signed in to from there, and does not share the sign-in with the same URL here', async () => {
    const { here, server } = await setUp();
    const sshd = await startSshd(here);
    here.configure({ far: { url: server.url, ssh: sshd.ssh }, near: { url: server.url } });
    expect((await here.run(['login', 'far'])).exitCode).toBe(0);
    expect(sshd.signIns()).toBe(1);
    const running = await gateway(here);
    expect(await running.call('far__read')).toBe('"read"');
    expect(await running.call('near__read')).toContain('trunkline login near');
  });
});

describe('connect', () => {
  test('opens no database until its server asks for a token, and signs in once', async () => {
    const open = ['server/discover', 'initialize', 'notifications/initialized', 'tools/list'];
    const { here, server } = await setUp({ open });
    const first = await gateway(here, 'connect', server.url);
    await first.call('no such tool');
    expect(existsSync(here.path('trunkline.db'))).toBe(false);
    expect(await Promise.all([first.call('read'), first.call('read')])).toEqual(['"read"', '"read"']);
    expect(await (await gateway(here, 'connect', server.url)).call('read')).toBe('"read"');
    expect(server.visits).toHaveLength(1);
  });

  test('does not open the browser again after a refusal', async () => {
    const { here, server } = await setUp({ deny: true });
    const bridge = await gateway(here, 'connect', server.url);
    for (let call = 0; call < 2; call++)
      expect(await bridge.call('read')).toMatch(new RegExp(`trunkline login ${server.url}.*access_denied`));
    expect(server.visits).toHaveLength(1);
  });
});

test('client credentials need no login, widen their own scope, and go to one authorization server', async () => {
  const here = world();
  const [server, elsewhere] = await Promise.all([protectedServer(here), protectedServer(here)]);
  const oauth = { grant: 'client_credentials', clientId: 'robot', clientSecret: 'robot-secret' };
  const running = await gateway(here.configure({ s: { url: server.url, oauth } }));
  expect(await running.call('s__read')).toBe('"read"');
  expect(await running.call('s__write')).toBe('"read write"');

  server.access.clear();
  server.issuer = elsewhere.origin;
  expect(await running.call('s__read')).toContain('oauth.issuer');
  expect(elsewhere.grants).toEqual([]);
});

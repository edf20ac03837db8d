import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Documents } from '../../src/store/documents.ts';
import { openStore } from '../../src/store/open-store.ts';
import { Sealer } from '../../src/store/sealer.ts';
import { eventually } from '../support/world.js';
import { gateway, setUp } from './set-up.js';

const EVERY_METHOD = ['server/discover', 'initialize', 'notifications/initialized', 'tools/list', 'tools/call'];

async function login(here, server, name, user) {
  server.user = user;
  expect(await here.run(['login', name])).toMatchObject({ exitCode: 0 });
}

const answers = (running, tool, text) => eventually(async () => expect(await running.call(tool)).toContain(text));

test('two entries with one URL each keep their account, and neither falls back on the other', async () => {
  const { here, server } = await setUp();
  here.configure({ work: { url: server.url }, home: { url: server.url } });
  const running = await gateway(here);
  await login(here, server, 'work', 'alice');
  await answers(running, 'work__read', 'alice');
  expect(await running.call('home__read')).toContain('trunkline login home');

  await login(here, server, 'home', 'bob');
  await answers(running, 'home__read', 'bob');
  server.access.clear();
  expect([await running.call('work__read'), await running.call('home__read')]).toEqual(['"read alice"', '"read bob"']);

  expect((await here.run(['login', 'home', '--forget'])).stderr).toContain('Another sign-in');
  await answers(running, 'home__read', 'trunkline login home');
  expect(await running.call('work__read')).toContain('alice');

  await login(here, server, 'home', 'carol');
  await here.run(['login', server.url, '--forget']);
  await answers(running, 'home__read', 'trunkline login home');
  await answers(running, 'work__read', 'trunkline login work');
});

test('a sign-in follows a renamed entry and serves connect, but not the neighbour of a disabled entry', async () => {
  const { here, server } = await setUp();
  await login(here, server, 's', 'alice');
  expect(await (await gateway(here, 'connect', server.url)).call('read')).toContain('alice');
  here.configure({ renamed: { url: server.url } });
  expect(await (await gateway(here)).call('renamed__read')).toContain('alice');
  here.configure({ s: { url: server.url, disabled: true }, other: { url: server.url } });
  expect(await (await gateway(here)).call('other__read')).toContain('trunkline login other');
});

test('tokens in the format of schema 7 serve every entry, are renewed, and outlast a sign-in beside them', async () => {
  const { here, server } = await setUp();
  here.configure({ a: { url: server.url }, b: { url: server.url } });
  await here.run(['secret', 'set', 'any'], { input: 'makes the master key' });
  const sealer = new Sealer(Buffer.from(readFileSync(here.path('master.key'), 'utf8').trim(), 'hex'), 'sign-in');
  const name = `sign-in tokens ${sealer.digest(`["${server.url}",null,null,false]`)}`;
  const tokens = {
    authority: { url: server.origin, issuer: server.origin, resource: server.url },
    client: { client_id: 'earlier' },
    scope: 'read',
    signIn: 'one',
    serial: 'one',
    access: 'expired-access',
    refresh: 'earlier-refresh',
  };
  server.refresh.set(tokens.refresh, 'read alice');
  const { db } = await openStore(here.home);
  await new Documents(db).write(name, sealer.seal(tokens, name));
  await db.destroy();

  const running = await gateway(here);
  expect([await running.call('a__read'), await running.call('b__read')]).toEqual(['"read alice"', '"read alice"']);
  await login(here, server, 'b', 'bob');
  await answers(running, 'b__read', 'bob');
  expect(await running.call('a__read')).toContain('alice');
});

test('a server that also serves strangers gets the token: in a running gateway, a new one, and connect', async () => {
  const { here, server } = await setUp({ open: EVERY_METHOD });
  const running = await gateway(here);
  expect(await running.call('s__read')).toBe('"stranger"');
  await login(here, server, 's', 'alice');
  await eventually(() => expect(server.sessions).toEqual([undefined, expect.stringContaining('Bearer ')]));
  expect(await running.call('s__read')).toContain('alice');
  expect(await (await gateway(here)).call('s__read')).toContain('alice');
  expect(await (await gateway(here, 'connect', server.url)).call('read')).toContain('alice');
});

test('a server that also serves strangers gets a token by client credentials', async () => {
  const oauth = { grant: 'client_credentials', clientId: 'robot', clientSecret: 'robot-secret', scopes: ['robot'] };
  const { here } = await setUp({ open: EVERY_METHOD, entry: { oauth } });
  expect(await (await gateway(here)).call('s__read')).toBe('"robot"');
});

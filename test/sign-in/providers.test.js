import { describe, expect, test } from 'vitest';
import { protectedServer } from '../fixtures/protected-server.js';
import { eventually } from '../support/world.js';
import { gateway, setUp } from './set-up.js';

describe('an issuer that differs from its address', () => {
  test('is accepted once oauth.issuer names it, or one of its tenants', async () => {
    const { here, server } = await setUp();
    const issuer = `${server.origin}/{tenantid}/v2.0`;
    server.metadata = { issuer };
    server.iss = `${server.origin}/contoso/v2.0`;
    const { url } = server;
    here.configure({
      unnamed: { url },
      named: { url, oauth: { issuer, clientId: 'app', clientSecret: 'app-secret' } },
      tenant: { url, oauth: { issuer: server.iss } },
      other: { url, oauth: { issuer: `${server.origin}/contoso/v1.0` } },
      robot: { url, oauth: { issuer, grant: 'client_credentials', clientId: 'robot', clientSecret: 'robot-secret' } },
    });
    const names = ['unnamed', 'named', 'tenant', 'other', 'robot'];
    const runs = await Promise.all(names.map((name) => here.run(['login', name])));
    expect(runs.map(({ exitCode }) => exitCode)).toEqual([1, 0, 0, 1, 0]);
    expect(runs[0].stderr).toContain(`${issuer}; put that in "oauth.issuer"`);
  });

  test('gets no secret by claiming to be an issuer on another origin', async () => {
    const { here, server } = await setUp();
    const real = await protectedServer(here);
    const configure = (issuer) => {
      server.metadata = { issuer };
      const oauth = { issuer, grant: 'client_credentials', clientId: 'robot', clientSecret: 'robot-secret' };
      return here.configure({ s: { url: server.url, oauth } });
    };
    expect((await configure(`${real.origin}/unpublished`).run(['login', 's'])).stderr).toContain('does not confirm');
    expect((await configure(real.origin).run(['login', 's'])).exitCode).toBe(0);
    expect([server.grants, real.grants]).toEqual([[], ['client_credentials']]);
  });
});

test.each([
  [false, undefined],
  ['api://crm', 'api://crm'],
])('oauth.resource %s holds for the page, the code and the renewal', async (resource, sent) => {
  const { here, server } = await setUp({ resource: sent });
  expect((await here.run(['login', 's'])).stderr).toContain('oauth.resource');

  const forms = [];
  server.beforeTokens = (form) => void forms.push(form);
  await here.configure({ s: { url: server.url, oauth: { resource } } }).run(['login', 's']);
  server.access.clear();
  expect(await (await gateway(here)).call('s__read')).toBe('"read"');
  expect([server.visits[1], ...forms].map((each) => each.resource)).toEqual([sent, sent, sent]);
});

test('oauth.authorizationParams adds to the address, and what cannot be used gets a warning', async () => {
  const authorizationParams = { access_type: 'offline', max_age: 0, hint: '${HINT}', state: 'x', scope: 'all', a: [] };
  const { here, server } = await setUp({ entry: { oauth: { authorizationParams, resource: 'no' } } });
  here.env.HINT = 'a&b=c d';
  expect((await here.run(['login', 's'])).exitCode).toBe(0);
  expect(server.visits).toMatchObject([{ access_type: 'offline', max_age: '0', hint: 'a&b=c d', scope: 'read' }]);
  expect(server.visits[0].state).not.toBe('x');
  const { exitCode, all } = await here.run(['validate'], { all: true });
  expect(exitCode).toBe(0);
  for (const key of ['resource', 'authorizationParams.state', 'authorizationParams.scope', 'authorizationParams.a'])
    expect(all).toContain(`oauth.${key}`);
});

test('a renewal that is refused, in whatever words, asks for a login and keeps the refresh token', async () => {
  const cases = [
    [400, { error: 'invalid_request' }, true],
    [400, { error: 'invalid_scope' }, true],
    [200, { error: 'bad_refresh_token' }, true],
    [401, 'Unauthorized', true],
    [400, { error: 'temporarily_unavailable' }, false],
    [429, {}, false],
  ];
  const { here } = await setUp();
  const servers = await Promise.all(cases.map(() => protectedServer(here)));
  here.configure(Object.fromEntries(servers.map(({ url }, index) => [`s${index}`, { url }])));
  await Promise.all(servers.map((_, index) => here.run(['login', `s${index}`])));
  const running = await gateway(here);
  for (const [index, [status, body, needsLogin]] of cases.entries()) {
    await running.call(`s${index}__read`);
    servers[index].access.clear();
    servers[index].beforeTokens = () => [status, body];
    const said = await running.call(`s${index}__read`);
    expect(said.includes(`trunkline login s${index}`), said).toBe(needsLogin);
    expect((await running.status())[index].needsLogin ?? false).toBe(needsLogin);
  }
  servers[0].beforeTokens = () => {};
  await eventually(async () => expect(await running.call('s0__read')).toBe('"read"'));
});

test('--forget deletes the tokens, and warns, when they cannot be revoked', async () => {
  const { here, server } = await setUp({ revocationStatus: 503 });
  await here.run(['login', 's']);
  expect((await here.run(['login', 's', '--forget'])).stderr).toContain('no way to revoke');
  server.metadata = { revocation_endpoint: `${server.origin}/revoke` };
  await here.run(['login', 's']);
  expect(await here.run(['login', 's', '--forget'])).toMatchObject({
    exitCode: 0,
    stderr: expect.stringMatching(/did not revoke.*503.*stay valid/),
  });
  expect(server.revoked).toEqual([server.issued.at(-1)]);
  expect((await here.run(['login', 's', '--forget'])).stdout).toContain('Nobody');
});

import { expect, test } from 'vitest';
import { protectedServer } from '../fixtures/protected-server.js';
import { gateway, setUp } from './set-up.js';

const changing = (path, change) => ({
  rewrite: (url, [status, body]) => url === path && status < 300 && [status, change(body)],
});

const PROVIDERS = {
  form: changing('/token', (body) => new URLSearchParams(body).toString()),
  gaps: changing('/token', (body) => ({ ...body, token_type: undefined, scope: null, id_token: '' })),
  terse: changing('/register', (body) => ({ client_id: body.client_id, client_secret: null, client_uri: '' })),
  confidential: {
    metadata: { token_endpoint_auth_methods_supported: ['private_key_jwt', 'client_secret_post'] },
    rewrite: (url, [status, body]) =>
      url === '/register' &&
      (body.token_endpoint_auth_method === 'client_secret_post'
        ? [status, { ...body, client_secret: 'registered-secret' }]
        : [400, { error: 'invalid_client_metadata' }]),
    beforeTokens: (form) => form.client_secret !== 'registered-secret' && [401, { error: 'invalid_client' }],
  },
  scopeAgain: {
    ...changing('/token', (body) => ({ ...body, scope: 'less' })),
    beforeTokens: (form) => form.refresh_token && form.scope !== 'less' && [400, { error: 'invalid_request' }],
  },
  resourceOnce: {
    beforeTokens: (form) => form.refresh_token && form.resource && [400, { error: 'invalid_target' }],
  },
  scopeAgainAndResourceOnce: {
    beforeTokens: (form) => form.refresh_token && (form.resource || !form.scope) && [400, { error: 'invalid_request' }],
  },
  scopeNever: { beforeTokens: (form) => form.scope && [400, { error: 'invalid_request' }] },
};

test('providers that bend OAuth sign us in, and renew the sign-in', async () => {
  const { here } = await setUp();
  const servers = {};
  for (const [name, quirks] of Object.entries(PROVIDERS)) servers[name] = await protectedServer(here, quirks);
  here.configure(Object.fromEntries(Object.entries(servers).map(([name, { url }]) => [name, { url }])));
  for (const login of await Promise.all(Object.keys(servers).map((name) => here.run(['login', name]))))
    expect(login.exitCode, login.stderr).toBe(0);
  const running = await gateway(here);
  for (const [name, server] of Object.entries(servers)) {
    expect(await running.call(`${name}__read`), name).toBe('"read"');
    server.access.clear();
    expect(await running.call(`${name}__read`), name).toBe('"read"');
    expect(server.grants, name).toContain('refresh_token');
  }
});

test.each([
  [changing('/token', () => '<html>'), 'neither a JSON object nor a form'],
  [changing('/token', () => ({ ok: true })), 'has no valid "access_token"'],
  [changing('/token', () => 'error=bad_verification_code'), 'bad_verification_code'],
  [{ beforeTokens: () => [400, { error: 'invalid_scope' }] }, '"oauth.scopes"'],
])('a sign-in that fails names the cause: %#', async (quirks, cause) => {
  const { here } = await setUp(quirks);
  expect(await here.run(['login', 's'])).toMatchObject({ exitCode: 1, stderr: expect.stringContaining(cause) });
});

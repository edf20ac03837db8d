import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import Provider from 'oidc-provider';
import { expect, test } from 'vitest';
import { gateway, setUp } from '../sign-in/set-up.js';
import { CLI } from '../support/paths.js';

/** `oidc-provider`, published as OpenID metadata alone, whose user agrees to everything. */
async function startProvider(here, resourceServer, clients) {
  const http = createServer();
  await once(http.listen(0, '127.0.0.1'), 'listening');
  here.defer(() => http.close().closeAllConnections());
  const issuer = `http://127.0.0.1:${http.address().port}`;
  const provider = new Provider(issuer, {
    clients,
    cookies: { keys: ['only-for-this-test'] },
    jwks: { keys: [generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ format: 'jwk' })] },
    scopes: ['openid', 'offline_access', 'read'],
    ttl: { AccessToken: 600, RefreshToken: 600, Grant: 600, Session: 600, Interaction: 600 },
    findAccount: (_, accountId) => ({ accountId, claims: () => ({ sub: accountId }) }),
    features: {
      devInteractions: { enabled: false },
      registration: { enabled: true },
      revocation: { enabled: true },
      resourceIndicators: { getResourceServerInfo: () => ({ scope: 'read' }) },
    },
  });
  const issued = { access: [], refresh: [] };
  provider.on('refresh_token.saved', ({ jti }) => issued.refresh.push(jti));
  provider.on('access_token.saved', ({ jti, accountId }) => {
    issued.access.push(jti);
    resourceServer.access.set(jti, accountId);
  });
  const handle = provider.callback();
  http.on('request', async (request, response) => {
    if (request.url.includes('oauth-authorization-server')) return void response.writeHead(404).end();
    if (!request.url.startsWith('/interaction/')) return handle(request, response);
    const { params } = await provider.interactionDetails(request, response);
    const grant = new provider.Grant({ accountId: params.login_hint, clientId: params.client_id });
    grant.addOIDCScope(params.scope);
    grant.addResourceScope(params.resource, 'read');
    const result = { login: { accountId: params.login_hint }, consent: { grantId: await grant.save() } };
    await provider.interactionFinished(request, response, result);
  });
  resourceServer.issuer = issuer;
  return { provider, issued };
}

/** Follows redirects with cookies, as a browser does. */
async function browse(address) {
  const cookies = new Map();
  for (let url = new URL(address); ;) {
    const response = await fetch(url, { redirect: 'manual', headers: { cookie: [...cookies.values()].join('; ') } });
    for (const cookie of response.headers.getSetCookie()) cookies.set(cookie.split('=')[0], cookie.split(';')[0]);
    if (!response.headers.has('location')) return response.text();
    url = new URL(response.headers.get('location'), url);
  }
}

const key = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const native = {
  application_type: 'native',
  redirect_uris: ['http://127.0.0.1/callback'],
  grant_types: ['authorization_code', 'refresh_token'],
};

test.each([
  ['that registers itself', {}, []],
  [
    'with a secret',
    { clientId: 'app', clientSecret: 'app-secret' },
    [{ ...native, client_id: 'app', client_secret: 'app-secret' }],
  ],
  [
    'with a private key',
    { clientId: 'app', privateKey: key.privateKey.export({ type: 'pkcs8', format: 'pem' }) },
    [
      {
        ...native,
        client_id: 'app',
        token_endpoint_auth_method: 'private_key_jwt',
        jwks: { keys: [key.publicKey.export({ format: 'jwk' })] },
      },
    ],
  ],
])('a client %s signs in, renews and revokes at a certified provider', async (_, oauth, clients) => {
  const { here, server } = await setUp({
    entry: { oauth: { ...oauth, authorizationParams: { login_hint: 'alice' } } },
  });
  const { provider, issued } = await startProvider(here, server, clients);
  const login = here.spawn(process.execPath, [CLI, 'login', 's', '--no-browser']);
  expect(await browse(await login.printed(/http:\S+\/auth\?\S+(?=\n)/))).toContain('signed in');

  const running = await gateway(here);
  expect(await running.call('s__read')).toBe('"alice"');
  server.access.clear();
  expect(await running.call('s__read')).toBe('"alice"');
  expect(issued.access).toHaveLength(2);

  const live = () =>
    Promise.all([provider.AccessToken.find(issued.access.at(-1)), provider.RefreshToken.find(issued.refresh.at(-1))]);
  expect(await live()).not.toContain(undefined);
  expect(await here.run(['login', 's', '--forget'])).toMatchObject({ exitCode: 0, stderr: '' });
  expect(await live()).toEqual([undefined, undefined]);
});

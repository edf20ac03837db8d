import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { gzipSync } from 'node:zlib';
import { execa } from 'execa';
import { beforeAll, describe, expect, test } from 'vitest';
import { oddHttpServer } from '../contract/odd-servers/http-server.js';
import { findProgram, requires } from '../support/requirements.js';
import { connect } from '../support/sdk-clients.js';
import { sharedWorld, world } from '../support/world.js';

/** An authorization server at an origin of its own, which compresses what it sends. */
async function startProvider(here, tls) {
  const provider = createServer(tls, ({ url, headers }, response) => {
    const issuer = `https://${headers.host}`;
    const metadata = {
      issuer,
      authorization_endpoint: `${issuer}/authorize`,
      token_endpoint: `${issuer}/token`,
      response_types_supported: ['code'],
    };
    const body = url === '/token' ? { access_token: 'good-token', token_type: 'Bearer' } : metadata;
    response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(JSON.stringify(body)));
  });
  await once(provider.listen(0, '127.0.0.1'), 'listening');
  here.defer(() => provider.close().closeAllConnections());
  return `https://127.0.0.1:${provider.address().port}`;
}

const wantsToken =
  (issuer) =>
  ({ request: { url, headers }, response }) => {
    const origin = `https://${headers.host}`;
    if (url === '/resource') return response.end(JSON.stringify({ resource: origin, authorization_servers: [issuer] }));
    const challenge = { 'www-authenticate': `Bearer resource_metadata="${origin}/resource"` };
    return headers.authorization !== 'Bearer good-token' && response.writeHead(401, challenge).end();
  };

describe('an HTTPS server with a private authority', () => {
  requires(findProgram('openssl'), 'this needs openssl');
  const shared = sharedWorld();
  const pem = (name) => readFileSync(shared().path(name), 'utf8');
  const TRUSTING = { ca: 'server.pem' };
  const KNOWN = { ...TRUSTING, cert: 'me.pem', key: 'me.key' };
  let peer;

  beforeAll(async () => {
    if (!findProgram('openssl')) return;
    const here = shared();
    const openssl = (...args) => execa('openssl', args, { cwd: here.home });
    const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -addext subjectAltName=IP:127.0.0.1';
    for (const name of ['server', 'me', 'stranger'])
      await openssl(...request.split(' '), '-subj', `/CN=${name}`, '-keyout', `${name}.key`, '-out', `${name}.pem`);
    await openssl('pkey', '-in', 'me.key', '-aes256', '-passout', 'pass:open sesame', '-out', 'locked.key');
    await openssl('x509', '-in', 'server.pem', '-outform', 'der', '-out', 'server.der');
    await openssl(...'pkcs12 -export -in me.pem -inkey me.key -passout pass:x -out me.p12'.split(' '));
    here.write('wide.pem', Buffer.from(`\uFEFF${pem('me.pem')}${pem('me.key')}`.replaceAll('\n', '\r\n'), 'utf16le'));
    const own = { key: pem('server.key'), cert: pem('server.pem'), ca: pem('me.pem'), requestCert: true };
    const serve = async (options, quirks) =>
      (await oddHttpServer(here, quirks, (handler) => createServer({ ...own, ...options }, handler))).url;
    const url = await serve();
    const lenient = { rejectUnauthorized: false };
    const page = '<title>400 No required SSL certificate was sent</title>';
    const wrongPort = '<title>400 The plain HTTP request was sent to HTTPS port</title>';
    const downgrade = ({ request: { url: path, headers }, response }) =>
      path === '/mcp' && response.writeHead(307, { location: `http://${headers.host}/mcp/` }).end();
    const api = await serve({}, { before: ({ response }) => response.end('a 1') });
    const paths = { '/': { get: { operationId: 'count', parameters: [{ name: 'word', in: 'query' }] } } };
    const document = { openapi: '3.1.0', info: { title: 't', version: '1' }, servers: [{ url: api }], paths };
    const issuer = await startProvider(here, own);
    const robot = { grant: 'client_credentials', clientId: 'robot', clientSecret: 'robot-secret' };
    const guarded = await serve({}, { before: wantsToken(issuer) });
    const servers = {
      namedProvider: { url: guarded, tls: KNOWN, oauth: { ...robot, issuer } },
      unnamedProvider: { url: `${guarded}?unnamed`, tls: KNOWN, oauth: robot },
      api: { openapi: { document }, tls: KNOWN },
      files: { url, tls: KNOWN },
      inline: { url, tls: { ...TRUSTING, cert: pem('me.pem') + pem('me.key') } },
      locked: { url, tls: { ...KNOWN, key: 'locked.key', passphrase: 'open sesame' } },
      downgraded: { url: await serve({}, { before: downgrade }), tls: KNOWN },
      wide: { url, tls: { ...TRUSTING, cert: 'wide.pem' } },
      der: { url, tls: { ca: 'server.der' } },
      p12: { url, tls: { ...TRUSTING, cert: 'me.p12' } },
      keyless: { url, tls: { ...TRUSTING, cert: 'me.pem' } },
      stillLocked: { url, tls: { ...KNOWN, key: 'locked.key' } },
      notSecure: { url: (await oddHttpServer(here)).url.replace('http', 'https') },
      onlySecure: {
        url: (await oddHttpServer(here, { before: ({ response }) => response.writeHead(400).end(wrongPort) })).url,
      },
      untrusted: { url },
      anonymous: { url, tls: TRUSTING },
      anonymous12: { url: await serve({ maxVersion: 'TLSv1.2' }), tls: TRUSTING },
      proxied: {
        url: await serve(lenient, { before: ({ response }) => response.writeHead(400).end(page) }),
        tls: TRUSTING,
      },
      stranger: { url, tls: { ...TRUSTING, cert: 'stranger.pem', key: 'stranger.key' } },
      missing: { url, tls: { ca: 'nowhere.pem' } },
      mismatched: { url, tls: { ...KNOWN, key: 'stranger.key' } },
      plain: { url: url.replace('https', 'http'), tls: KNOWN },
    };
    peer = await connect(here.configure(servers));
    await peer.toolNames();
  });

  test.each(['files', 'inline', 'locked', 'wide', 'downgraded', 'api', 'namedProvider'])(
    'is reached with a client certificate: %s',
    async (name) => {
      expect((await peer.call(`${name}__count`, { word: 'a' })).content[0].text).toBe('a 1');
    },
  );

  test.each([
    ['untrusted', /"ca" in its "tls"/],
    ['anonymous', /a client certificate.*"tls"/],
    ['anonymous12', /a client certificate.*"tls"/],
    ['proxied', /a client certificate.*"tls"/],
    ['stranger', /another client certificate.*"tls"/],
    ['unnamedProvider', /the client certificate.*"oauth\.issuer"/],
    ['missing', /"tls" cannot be used.*nowhere\.pem/],
    ['mismatched', /"tls" cannot be used: "key" is not the key/],
    ['der', /"ca" is not in PEM format/],
    ['p12', /"cert" is not in PEM format/],
    ['keyless', /no private key/],
    ['stillLocked', /"passphrase" is missing or wrong/],
    ['notSecure', /begin with http:/],
    ['onlySecure', /begin with https:/],
    ['plain', /https:\/\//],
  ])('names what is wrong: %s', async (name, message) => {
    await expect(peer.call(`${name}__count`, { word: 'a' })).rejects.toThrow(message);
  });
});

test('another program’s "tls" and "protocol" are ignored with a warning', async () => {
  const url = 'https://127.0.0.1:1/mcp';
  const here = world({
    a: { url, tls: true, protocol: 'streamable-http' },
    b: { url, tls: { rejectUnauthorized: false }, protocol: 2 },
    c: { command: 'node', tls: { ca: 'ca.pem' }, protocol: 'legcy' },
  });
  const { exitCode, all } = await here.run(['validate'], { all: true });
  expect([exitCode, all.match(/Ignored/g).length]).toEqual([0, 6]);
});

import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { execa } from 'execa';
import { startPinggy } from '../support/pinggy.js';
import { toolCall } from '../support/wire-clients.js';

export const bearer = (key) => ({ authorization: `Bearer ${key}` });

export const newKey = async (here, name, ...flags) =>
  JSON.parse((await here.run(['key', 'create', name, ...flags, '--json'])).stdout).key;

export const audited = (here) => here.lines('audit.log').map((line) => JSON.parse(line));

/** Starts `serve --tunnel` on the Pinggy stand-in. `outside` is its public origin. */
export async function goPublic(here, servers, { tunnel, args = [], standIn, ...settings } = {}) {
  const pinggy = await startPinggy(here, standIn);
  const gateway = await here
    .configure(servers, { tunnel: pinggy.entry(tunnel), ...settings })
    .serve({ args: ['--tunnel', ...args] });
  const outside = (await gateway.printed(/(?<=Public URL: )\S+/)).replace(/\/mcp$/, '');
  return { pinggy, gateway, outside };
}

/** One request with any headers, `Host` among them. An event stream is not read. */
export async function send(url, { method = 'POST', headers, body = toolCall(1, 'server_status') } = {}) {
  const sending = request(url, { method, agent: false, headers: { 'content-type': 'application/json', ...headers } });
  const [response] = await once(sending.end(method === 'POST' ? JSON.stringify(body) : undefined), 'response');
  const streams = response.headers['content-type'] === 'text/event-stream';
  return {
    status: response.statusCode,
    headers: response.headers,
    text: streams ? void response.destroy() : await text(response),
  };
}

export async function newCertificate(here) {
  const cert = here.path('cert.pem');
  const key = here.path('key.pem');
  const subject = ['-subj', '/CN=test', '-addext', 'subjectAltName=IP:127.0.0.1,DNS:localhost'];
  await execa('openssl', ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-keyout', key, '-out', cert, ...subject]);
  return { cert, key };
}

export const CALLBACK = 'https://client.example/callback';
const VERIFIER = 'v'.repeat(43);

/** The steps of a sign-in by hand, so that each can be bent. No redirect is followed. */
export async function oauthClient(here, origin, metadata = { token_endpoint_auth_method: 'none' }) {
  const registered = await send(`${origin}/register`, {
    body: { client_name: '<b>Agent</b>', redirect_uris: [CALLBACK], ...metadata },
  });
  const { client_id, client_secret } = JSON.parse(registered.text);
  const form = (path, fields, headers) =>
    fetch(origin + path, { method: 'POST', body: new URLSearchParams(fields), headers, redirect: 'manual' });
  const authorize = (more) => {
    const challenge = createHash('sha256').update(VERIFIER).digest('base64url');
    const query = {
      client_id,
      redirect_uri: CALLBACK,
      response_type: 'code',
      code_challenge: challenge,
      code_challenge_method: 'S256',
      state: 's',
      resource: `${origin}/mcp`,
      ...more,
    };
    return fetch(`${origin}/authorize?${new URLSearchParams(query)}`, { redirect: 'manual' });
  };
  const consent = async (fields, more) => {
    const [, sealed] = /name="request" value="([^"]+)"/.exec(await (await authorize(more)).text());
    return form('/consent', { request: sealed, ...fields });
  };
  const newCode = async (fields, more) => {
    const { headers } = await consent({ code: (await here.run(['key', 'code'])).stdout, ...fields }, more);
    return new URL(headers.get('location')).searchParams.get('code');
  };
  const token = async (fields, headers) => (await form('/token', { client_id, ...fields }, headers)).json();
  const redeem = (code, more, headers) =>
    token(
      { grant_type: 'authorization_code', code, code_verifier: VERIFIER, redirect_uri: CALLBACK, ...more },
      headers,
    );
  const refresh = ({ refresh_token }) => token({ grant_type: 'refresh_token', refresh_token });
  return { client_id, client_secret, form, authorize, consent, newCode, redeem, refresh };
}

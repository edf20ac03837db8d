import { buildDiscoveryUrls, selectClientAuthMethod, type FetchLike } from '@modelcontextprotocol/client';
import { recordOf, textOf } from '../../protocol/loose-values.js';
import { accountKeyOf, allAccountKeys } from './accounts.js';
import { issuerKeyOf } from './issuer.js';
import { oauthFetch } from './oauth-fetch.js';
import { secretsOf, serverKeyOf, type Authority, type SignInTarget, type Tokens } from './records.js';
import type { SignInParts } from './sign-ins.js';
import { explain, tokenRequest } from './token-requests.js';

export type Revocation = { kind: 'revoked' } | { kind: 'unsupported' } | { kind: 'failed'; error: Error };

export interface SignOut {
  /** One for each account that was signed in. */
  revocations: Revocation[];
  /** Whether another account is still signed in at the same URL. */
  othersRemain: boolean;
}

/** Deletes an entry's sign-in, or all of those at a bare URL, and then asks for the tokens to be revoked. */
export async function signOut(target: SignInTarget, parts: SignInParts): Promise<SignOut> {
  const store = await parts.store();
  const serverKey = serverKeyOf(target);
  const removed: Tokens[] = [];
  let othersRemain = false;
  await store.withLease(serverKey, async () => {
    const all = await allAccountKeys(target, parts);
    const keys = target.entry === undefined ? all : [await accountKeyOf(target, parts)];
    for (const key of keys) {
      const tokens = await store.read('tokens', key);
      if (tokens) removed.push(tokens);
      await store.remove('tokens', key);
      await store.remove('scope', key);
    }
    await store.remove('issuer', issuerKeyOf(target));
    for (const key of all) othersRemain ||= (await store.read('tokens', key)) !== undefined;
    if (othersRemain) return;
    for (const kind of ['challenge', 'issuer', 'accounts'] as const) await store.remove(kind, serverKey);
  });
  const revocations = await Promise.all(removed.map((tokens) => revoke(target, parts, tokens)));
  return { revocations, othersRemain };
}

/** RFC 7009. */
async function revoke(target: SignInTarget, parts: SignInParts, tokens: Tokens): Promise<Revocation> {
  parts.redactor.add(secretsOf(tokens));
  try {
    // The answer to a revocation holds no tokens, and is usually empty.
    const request = { ...tokenRequest(target, parts, tokens), fetchFn: oauthFetch(target, parts) };
    const endpoint = await revocationEndpoint(tokens.authority, request.fetchFn);
    if (endpoint === undefined) return { kind: 'unsupported' };

    const post = async (token: string, hint: string) => {
      const body = new URLSearchParams({ token, token_type_hint: hint });
      const headers = new Headers({ 'content-type': 'application/x-www-form-urlencoded' });
      await authenticate(request, endpoint, headers, body);
      const response = await request.fetchFn(endpoint, { method: 'POST', headers, body });
      if (!response.ok) throw new Error(`HTTP ${response.status} ${await response.text()}`.trim());
    };
    if (tokens.refresh === undefined) {
      await post(tokens.access, 'access_token');
    } else {
      await post(tokens.refresh, 'refresh_token');
      // A server may have ended it with the refresh token, or be unable to revoke access tokens at all.
      await post(tokens.access, 'access_token').catch(() => undefined);
    }
    return { kind: 'revoked' };
  } catch (error) {
    return { kind: 'failed', error: explain(`${tokens.authority.issuer} did not revoke the tokens`, error, parts) };
  }
}

/** The SDK drops this field from an OpenID provider's metadata, so it may have to be read again. */
async function revocationEndpoint({ url, metadata }: Authority, fetchFn: FetchLike): Promise<string | undefined> {
  if (!metadata) return undefined;
  const kept = textOf(recordOf(metadata).revocation_endpoint);
  if (kept) return kept;
  for (const candidate of buildDiscoveryUrls(url)) {
    const response = await fetchFn(candidate.url, { headers: { accept: 'application/json' } });
    const published = recordOf(response.ok && (await response.json().catch(() => undefined)));
    const endpoint = textOf(published.revocation_endpoint);
    if (endpoint && published.issuer === metadata.issuer) return endpoint;
  }
  return undefined;
}

/** The client proves itself as it does for tokens. */
async function authenticate(
  { clientInformation: client, metadata, addClientAuthentication }: ReturnType<typeof tokenRequest>,
  endpoint: string,
  headers: Headers,
  body: URLSearchParams,
): Promise<void> {
  if (addClientAuthentication) return addClientAuthentication(headers, body, endpoint, metadata);
  const method = selectClientAuthMethod(client, metadata?.token_endpoint_auth_methods_supported ?? []);
  const { client_id: id, client_secret: secret = '' } = client;
  if (method === 'client_secret_basic') return headers.set('authorization', `Basic ${btoa(`${id}:${secret}`)}`);
  body.set('client_id', id);
  if (method === 'client_secret_post') body.set('client_secret', secret);
}

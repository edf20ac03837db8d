import { ClientCredentialsProvider, fetchToken, OAuthError, refreshAuthorization } from '@modelcontextprotocol/client';
import type { HttpLaunch } from '../../config/launch.js';
import { discover } from './discover.js';
import { isUnattended, keyOf, secretsOf, settingsOf, type Tokens } from './records.js';
import type { SignInParts } from './sign-ins.js';
import { configuredClient, explain, tokenRequest, toTokens } from './token-requests.js';

/** The answers that end a sign-in. After any other the refresh token may still be good, and is kept. */
const FINAL = ['invalid_grant', 'invalid_client', 'unauthorized_client', 'invalid_token', 'access_denied'];

/**
 * Gives the tokens that take the place of `stale`, or nothing if a person must sign in. A refresh token may be good
 * for one use, so one process renews it and the others find what that one stored.
 */
export async function renewTokens(
  launch: HttpLaunch,
  parts: SignInParts,
  stale: Tokens | undefined,
): Promise<Tokens | undefined> {
  const [store, key] = [await parts.store(), keyOf(launch)];
  return store.withLease(key, async () => {
    const stored = await store.read('tokens', key);
    if (stored) parts.redactor.add(secretsOf(stored));
    if (stored && stored.serial !== stale?.serial) return stored;
    const tokens = await (isUnattended(launch) ? askAsClient : refresh)(launch, parts, stored).catch((error: unknown) =>
      Promise.reject(explain('The request for one failed', error, parts)),
    );
    await (tokens ? store.write('tokens', key, tokens) : store.remove('tokens', key));
    return tokens;
  });
}

async function refresh(launch: HttpLaunch, parts: SignInParts, old: Tokens | undefined): Promise<Tokens | undefined> {
  if (old?.refresh === undefined) return undefined;
  try {
    const request = { ...tokenRequest(launch, parts, old), refreshToken: old.refresh };
    return toTokens(await refreshAuthorization(old.authority.url, request), old, parts);
  } catch (error) {
    if (!(error instanceof OAuthError && FINAL.includes(error.code))) throw error;
    parts.log.warn(explain(`The sign-in at ${old.authority.issuer} has ended`, error, parts).message);
    return undefined;
  }
}

async function askAsClient(
  launch: HttpLaunch,
  parts: SignInParts,
  old: Tokens | undefined,
): Promise<Tokens | undefined> {
  const [client, { clientSecret = '', privateKey }] = [configuredClient(launch), settingsOf(launch)];
  if (!client || !(clientSecret || privateKey))
    throw new Error('client_credentials needs a "clientId" in "oauth", and a "clientSecret" or a "privateKey"');
  const found = await discover(launch, parts);
  if (!found) return undefined;
  const { authority, scope } = found;
  const grant = { ...old, ...found, client };
  const { addClientAuthentication, ...request } = tokenRequest(launch, parts, grant);
  const provider = Object.assign(
    new ClientCredentialsProvider({ clientId: client.client_id, clientSecret, expectedIssuer: authority.issuer }),
    addClientAuthentication && { addClientAuthentication },
  );
  return toTokens(await fetchToken(provider, authority.url, { ...request, ...(scope && { scope }) }), grant, parts);
}

import {
  ClientCredentialsProvider,
  fetchToken,
  OAuthError,
  refreshAuthorization,
  type FetchLike,
} from '@modelcontextprotocol/client';
import type { HttpLaunch } from '../../config/launch.js';
import { accountKeyOf } from './accounts.js';
import { discover } from './discover.js';
import { isUnattended, secretsOf, serverKeyOf, settingsOf, type SignInTarget, type Tokens } from './records.js';
import { RefreshRefused } from './refresh-refused.js';
import type { SignInParts } from './sign-ins.js';
import { adviceFor, configuredClient, explain, tokenRequest, toTokens } from './token-requests.js';

type RefreshParameters = Pick<Parameters<typeof refreshAuthorization>[1], 'resource' | 'scope'>;

/** The answers that end a sign-in. After any other the refresh token may still be good, and is kept. */
const FINAL = ['invalid_grant', 'invalid_client', 'unauthorized_client', 'invalid_token', 'access_denied'];
/** The errors of a request that lacks a parameter, or has one too many. */
const WRONG_PARAMETERS = ['invalid_request', 'invalid_scope', 'invalid_target'];
/** The errors that pass by themselves. */
const TRANSIENT = ['temporarily_unavailable', 'too_many_requests', 'slow_down'];

/**
 * Gives the tokens that take the place of `stale`, or nothing if a person must sign in. A refresh token may be good
 * for one use, so one process renews it and the others find what that one stored.
 */
export async function renewTokens(
  launch: SignInTarget,
  parts: SignInParts,
  stale: Tokens | undefined,
): Promise<Tokens | undefined> {
  const store = await parts.store();
  return store.withLease(serverKeyOf(launch), async () => {
    const key = await accountKeyOf(launch, parts);
    const stored = await store.read('tokens', key);
    if (stored) parts.redactor.add(secretsOf(stored));
    if (stored && stored.serial !== stale?.serial) return stored;
    const tokens = await (isUnattended(launch) ? askAsClient : refresh)(launch, parts, stored).catch((error: unknown) =>
      Promise.reject(error instanceof RefreshRefused ? error : explain('The request for one failed', error, parts)),
    );
    await (tokens ? store.write('tokens', key, tokens) : store.remove('tokens', key));
    return tokens;
  });
}

async function refresh(launch: HttpLaunch, parts: SignInParts, old: Tokens | undefined): Promise<Tokens | undefined> {
  if (old?.refresh === undefined) return undefined;
  const refreshToken = old.refresh;
  const { resource, ...request } = tokenRequest(launch, parts, old);
  let status = 0;
  const fetchFn: FetchLike = async (url, init) => {
    const response = await request.fetchFn(url, init);
    status = response.status;
    return response;
  };
  const ask = (parameters: RefreshParameters) =>
    refreshAuthorization(old.authority.url, { ...request, ...parameters, refreshToken, fetchFn });
  const usual = resource === undefined ? {} : { resource };
  try {
    const answer = await ask(usual).catch(async (error: unknown) => {
      if (!blamesParameters(error)) throw error;
      for (const parameters of alternativesTo(usual, old.granted ?? old.scope)) {
        try {
          return await ask(parameters);
        } catch (another) {
          if (!blamesParameters(another)) throw another;
        }
      }
      throw error;
    });
    return toTokens(answer, old, parts);
  } catch (error) {
    if (!(error instanceof OAuthError)) throw error;
    if (FINAL.includes(error.code)) {
      parts.log.warn(explain(`The sign-in at ${old.authority.issuer} has ended`, error, parts).message);
      return undefined;
    }
    if (!isRefusal(status, error.code)) throw error;
    const { message } = explain(`${old.authority.issuer} did not renew the sign-in`, error, parts);
    throw new RefreshRefused(message + adviceFor(error.message, launch, old));
  }
}

function blamesParameters(error: unknown): boolean {
  return error instanceof OAuthError && WRONG_PARAMETERS.includes(error.code);
}

/**
 * Entra wants the scope again where an application is its own resource, and some other providers refuse it. Some take
 * `resource` at the sign-in and refuse it here. Without it, the token is for what was first granted (RFC 8707, 2.2).
 */
function alternativesTo(usual: RefreshParameters, scope: string | undefined): RefreshParameters[] {
  const scoped = scope ? [{ ...usual, scope }] : [];
  if (usual.resource === undefined) return scoped;
  return [...scoped, {}, ...(scope ? [{ scope }] : [])];
}

/** Providers have many words for a dead refresh token, or none, and some send them with status 200. */
function isRefusal(status: number, code: string): boolean {
  if (TRANSIENT.includes(code)) return false;
  if (status === 200) return code !== 'server_error';
  return status >= 400 && status < 500 && status !== 408 && status !== 429;
}

async function askAsClient(
  launch: HttpLaunch,
  parts: SignInParts,
  old: Tokens | undefined,
): Promise<Tokens | undefined> {
  const client = configuredClient(launch);
  const { clientSecret = '', privateKey } = settingsOf(launch);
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

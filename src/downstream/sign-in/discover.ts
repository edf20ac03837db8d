import {
  checkResourceAllowed,
  computeScopeUnion,
  discoverOAuthServerInfo,
  resourceUrlFromServerUrl,
} from '@modelcontextprotocol/client';
import type { HttpLaunch } from '../../config/launch.js';
import { challengeOf, readChallenge } from './challenge.js';
import { exchange, oauthFetch } from './oauth-fetch.js';
import { keyOf, settingsOf, type Grant } from './records.js';
import type { SignInParts } from './sign-ins.js';

/** Unlike `initialize` it opens no session, and fewer servers let a stranger ask it. */
const PROBE = JSON.stringify({ jsonrpc: '2.0', id: 0, method: 'tools/list' });

/** Where to sign in, and what to ask for. Nothing for a server that shows no sign of wanting a token. */
export async function discover(
  launch: HttpLaunch,
  parts: SignInParts,
): Promise<Pick<Grant, 'authority' | 'scope'> | undefined> {
  const [store, key] = [await parts.store(), keyOf(launch)];
  const header = (await provoke(launch, parts)) ?? (await store.read('challenge', key));
  const challenge = readChallenge(header ?? '');
  const {
    authorizationServerUrl: url,
    authorizationServerMetadata: metadata,
    resourceMetadata,
  } = await discoverOAuthServerInfo(launch.url, {
    ...(challenge.resourceMetadataUrl && { resourceMetadataUrl: challenge.resourceMetadataUrl }),
    fetchFn: oauthFetch(launch, parts),
  });
  if (header === undefined && !resourceMetadata) return undefined;

  const resource = resourceMetadata?.resource;
  const requestedResource = resourceUrlFromServerUrl(launch.url);
  if (resource !== undefined && !checkResourceAllowed({ requestedResource, configuredResource: resource }))
    throw new Error(`The server asks for a token that is meant for ${resource}; put that in "url" if you trust it`);

  const issuer = metadata?.issuer ?? url;
  await checkIssuer(launch, parts, issuer);
  const stepUp = await store.read('scope', key);
  const base =
    settingsOf(launch).scopes?.join(' ') ?? challenge.scope ?? stepUp ?? resourceMetadata?.scopes_supported?.join(' ');
  return { authority: { url, issuer, metadata, resource }, scope: computeScopeUnion(base, stepUp) };
}

/** The challenge that a request without a token gets, if any. */
function provoke(launch: HttpLaunch, parts: SignInParts): Promise<string | undefined> {
  const headers = { accept: 'application/json, text/event-stream', 'content-type': 'application/json' };
  const request =
    launch.transport === 'sse' ? ({ method: 'GET' } as const) : ({ method: 'POST', body: PROBE } as const);
  return exchange(launch, parts, new URL(launch.url), { ...request, headers }, (got) => challengeOf(got)?.header);
}

/** A configured client belongs to one authorization server, and its secret must go to no other that a server names. */
async function checkIssuer(launch: HttpLaunch, parts: SignInParts, issuer: string): Promise<void> {
  const { clientId, issuer: configured } = settingsOf(launch);
  const [store, key] = [await parts.store(), keyOf(launch)];
  const first = await store.read('issuer', key);
  const expected = configured ?? (first?.clientId === clientId ? first?.issuer : undefined);
  if (expected !== undefined && expected.replace(/\/$/, '') !== issuer.replace(/\/$/, ''))
    throw new Error(`The server now names ${issuer} in place of ${expected}; put it in "oauth.issuer" if you trust it`);
  if (clientId !== undefined) await store.write('issuer', key, { clientId, issuer });
}

import {
  checkResourceAllowed,
  computeScopeUnion,
  discoverOAuthServerInfo,
  resourceUrlFromServerUrl,
} from '@modelcontextprotocol/client';
import type { HttpLaunch } from '../../config/launch.js';
import { accountKeyOf } from './accounts.js';
import { challengeOf, readChallenge } from './challenge.js';
import { checkIssuer } from './issuer.js';
import { exchange, oauthFetch } from './oauth-fetch.js';
import { serverKeyOf, settingsOf, type Grant, type SignInTarget } from './records.js';
import type { SignInParts } from './sign-ins.js';

/** Unlike `initialize` it opens no session, and fewer servers let a stranger ask it. */
const PROBE = JSON.stringify({ jsonrpc: '2.0', id: 0, method: 'tools/list' });

/** Where to sign in, and what to ask for. Nothing for a server that shows no sign of wanting a token. */
export async function discover(
  launch: SignInTarget,
  parts: SignInParts,
): Promise<Pick<Grant, 'authority' | 'scope'> | undefined> {
  const store = await parts.store();
  const header = (await provoke(launch, parts)) ?? (await store.read('challenge', serverKeyOf(launch)));
  const challenge = readChallenge(header ?? '');
  const named = await discoverOAuthServerInfo(launch.url, {
    ...(challenge.resourceMetadataUrl && { resourceMetadataUrl: challenge.resourceMetadataUrl }),
    fetchFn: oauthFetch(launch, parts),
    // `checkIssuer` does it, and knows the settings.
    skipIssuerMetadataValidation: true,
  });
  const { resourceMetadata } = named;
  if (header === undefined && !resourceMetadata && !named.authorizationServerMetadata) return undefined;

  const resource = resourceMetadata?.resource;
  const requestedResource = resourceUrlFromServerUrl(launch.url);
  const isOwnChoice = typeof settingsOf(launch).resource === 'string';
  if (
    resource !== undefined &&
    !isOwnChoice &&
    !checkResourceAllowed({ requestedResource, configuredResource: resource })
  )
    throw new Error(
      `The server asks for a token that is meant for ${resource}; put that in "url" or "oauth.resource" if you trust it`,
    );

  const { url, metadata } = await checkIssuer(launch, parts, {
    url: named.authorizationServerUrl,
    metadata: named.authorizationServerMetadata,
  });
  const issuer = metadata?.issuer ?? url;
  const stepUp = await store.read('scope', await accountKeyOf(launch, parts));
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

import { randomBytes } from 'node:crypto';
import {
  computeScopeUnion,
  exchangeAuthorization,
  registerClient,
  resolveClientMetadata,
  startAuthorization,
  validateAuthorizationResponseIssuer,
  validateClientMetadataUrl,
} from '@modelcontextprotocol/client';
import { IDENTITY } from '../../protocol/identity.js';
import { accountKeyOf, claimAccount } from './accounts.js';
import { discover } from './discover.js';
import { isIssuer } from './issuer.js';
import { checkAddress, oauthFetch } from './oauth-fetch.js';
import { isUnattended, resourceOf, serverKeyOf, settingsOf, type Grant, type SignInTarget } from './records.js';
import { renewTokens } from './renew-tokens.js';
import { repairAnswers } from './repair-answers.js';
import { usesSignIn, type SignInParts } from './sign-ins.js';
import { adviceFor, configuredClient, explain, reasonOf, tokenRequest, toTokens } from './token-requests.js';

/** The ways to identify ourselves at the token endpoint that we register for, in order of preference. */
const AUTH_METHODS = ['none', 'client_secret_basic', 'client_secret_post'];

/**
 * Gives the http(s) address to send a person to, who comes back to `redirectUri` with `state`. Nothing if nobody need
 * sign in: the server asks for no token, has credentials of its own, or has now been given a client's token.
 */
export async function beginSignIn(
  launch: SignInTarget,
  parts: SignInParts,
  redirectUri: string,
): Promise<{ url: string; state: string } | undefined> {
  if (!usesSignIn(launch)) return undefined;
  const store = await parts.store();
  try {
    if (isUnattended(launch))
      return void (await renewTokens(launch, parts, await store.read('tokens', serverKeyOf(launch))));
    const found = await discover(launch, parts);
    if (!found) return undefined;
    const { authority } = found;
    const { metadata } = authority;
    const resource = resourceOf(launch, authority);
    // Some authorization servers give a refresh token only for this scope.
    const offline = found.scope && metadata?.scopes_supported?.includes('offline_access');
    const scope = offline ? computeScopeUnion(found.scope, 'offline_access') : found.scope;
    const client = await chooseClient(launch, parts, { authority, scope, redirectUri });

    const state = randomBytes(32).toString('base64url');
    const { authorizationUrl, codeVerifier } = await startAuthorization(authority.url, {
      clientInformation: client,
      redirectUrl: redirectUri,
      state,
      ...(metadata && { metadata }),
      ...(scope && { scope }),
      ...(resource && { resource }),
    });
    for (const [name, value] of Object.entries(settingsOf(launch).authorizationParams ?? {}))
      authorizationUrl.searchParams.set(name, value);
    const url = checkAddress(launch, authorizationUrl).href;
    await store.addPending(state, { launch, authority, client, scope, redirectUri, codeVerifier });
    return { url, state };
  } catch (error) {
    throw explain('The sign-in could not begin', error, parts);
  }
}

/** Takes the query that the person came back with, in any process that shares the database, and stores the tokens. */
export async function finishSignIn(parts: SignInParts, callbackParams: URLSearchParams): Promise<void> {
  const store = await parts.store();
  const pending = await store.takePending(callbackParams.get('state') ?? '');
  if (!pending) throw new Error('This sign-in is unknown, has been used or has expired. Begin it again.');
  const { launch, authority, client, redirectUri, codeVerifier } = pending;
  const code = callbackParams.get('code');
  const given = callbackParams.get('iss') ?? undefined;
  // The SDK compares it letter by letter, and an issuer for many tenants answers as one of them.
  const isTenant = given !== undefined && authority.issuer.includes('{') && isIssuer(authority.issuer, given);
  const iss = isTenant ? authority.issuer : given;
  parts.redactor.add([code ?? '', codeVerifier, client.client_secret ?? '']);
  try {
    const issParameterSupported = authority.metadata?.authorization_response_iss_parameter_supported === true;
    if (code && issParameterSupported && iss === undefined)
      throw new Error('the answer has no "iss" to say who gave it; if you pasted a code, paste the whole address');
    // An error from somebody else is not to be shown either.
    validateAuthorizationResponseIssuer({ iss, expectedIssuer: authority.metadata?.issuer, issParameterSupported });
    if (!code)
      throw new Error(
        [callbackParams.get('error'), callbackParams.get('error_description')].filter(Boolean).join(': ') ||
          'no code came',
      );

    const answer = await exchangeAuthorization(authority.url, {
      ...tokenRequest(launch, parts, pending),
      authorizationCode: code,
      codeVerifier,
      redirectUri,
      ...(iss !== undefined && { iss }),
    });
    const tokens = toTokens(answer, pending, parts);
    await store.withLease(serverKeyOf(launch), async () => {
      await store.write('tokens', await claimAccount(launch, parts), tokens);
    });
  } catch (error) {
    const failure = explain('The sign-in failed', error, parts);
    failure.message += adviceFor(failure.message, launch, pending);
    throw failure;
  }
}

async function chooseClient(
  launch: SignInTarget,
  parts: SignInParts,
  { authority: { url, issuer, metadata }, scope, redirectUri }: Omit<Grant, 'client'> & { redirectUri: string },
): Promise<Grant['client']> {
  const configured = configuredClient(launch);
  if (configured) return configured;
  const { clientMetadataUrl } = settingsOf(launch);
  validateClientMetadataUrl(clientMetadataUrl);
  if (clientMetadataUrl && metadata?.client_id_metadata_document_supported) return { client_id: clientMetadataUrl };

  // A registration is for one address and its scopes, and is known to stand only while its tokens do.
  const last = await (await parts.store()).read('tokens', await accountKeyOf(launch, parts));
  if (last?.authority.issuer === issuer && last.redirectUri === redirectUri && last.scope === scope) return last.client;

  const method = AUTH_METHODS.find((each) => metadata?.token_endpoint_auth_methods_supported?.includes(each));
  const clientMetadata = resolveClientMetadata({
    redirectUrl: redirectUri,
    clientMetadata: {
      client_name: 'Trunkline',
      software_version: IDENTITY.version,
      redirect_uris: [redirectUri],
      response_types: ['code'],
      ...(method && { token_endpoint_auth_method: method }),
    },
  });
  const fetchFn = repairAnswers(oauthFetch(launch, parts), { redirect_uris: [redirectUri] });
  const request = { clientMetadata, fetchFn, ...(metadata && { metadata }) };
  // oxlint-disable-next-line typescript/no-deprecated -- most authorization servers offer nothing else
  return registerClient(url, { ...request, ...(scope && { scope }) }).catch((error: unknown) => {
    const advice = 'register a client there and put it in "oauth.clientId", or put a token in "headers"';
    throw new Error(`${issuer} did not register Trunkline; ${advice} (${reasonOf(error)})`);
  });
}

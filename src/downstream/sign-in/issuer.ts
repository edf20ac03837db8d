import { discoverAuthorizationServerMetadata } from '@modelcontextprotocol/client';
import type { HttpLaunch } from '../../config/launch.js';
import { oauthFetch } from './oauth-fetch.js';
import { serverKeyOf, settingsOf, type Authority } from './records.js';
import type { SignInParts } from './sign-ins.js';

type Found = Pick<Authority, 'url' | 'metadata'>;

/** Entra's metadata for many tenants has this where a tenant's own issuer has its id. */
const TENANT = '{tenantid}';
/** The steps before it are the scheme and the host. */
const FIRST_PATH_STEP = 3;

/** The authorization server that a server names, or throws if it is not the one to trust. */
export async function checkIssuer(launch: HttpLaunch, parts: SignInParts, found: Found): Promise<Found> {
  const { clientId, issuer: configured } = settingsOf(launch);
  const issuer = found.metadata?.issuer ?? found.url;
  if (configured === undefined && !isSame(issuer, found.url)) {
    throw new Error(
      `The authorization server at ${found.url} gives its issuer as ${issuer}; put that in "oauth.issuer" if you trust it`,
    );
  }
  // A configured client belongs to one authorization server, and its secret must go to no other that a server names.
  const expected = configured ?? (await firstIssuer(launch, parts));
  const isNamedByAddress = expected !== undefined && isSame(expected, found.url);
  if (expected !== undefined && !isNamedByAddress && !isIssuer(issuer, expected))
    throw new Error(`The server now names ${issuer} in place of ${expected}; put it in "oauth.issuer" if you trust it`);

  const trusted =
    configured === undefined || isNamedByAddress ? found : await confirm(launch, parts, found, configured);
  if (clientId !== undefined) await (await parts.store()).write('issuer', issuerKeyOf(launch), { clientId, issuer });
  return trusted;
}

/** Whether `actual` is the issuer that metadata declares, or one of its tenants. */
export function isIssuer(declared: string, actual: string): boolean {
  const expected = stepsOf(declared);
  const steps = stepsOf(actual);
  return (
    expected.length === steps.length &&
    expected.every((step, index) => step === steps[index] || (step === TENANT && index >= FIRST_PATH_STEP))
  );
}

/** Entries with one URL may each have a client of their own. */
export function issuerKeyOf(launch: HttpLaunch): string {
  return JSON.stringify([serverKeyOf(launch), settingsOf(launch).clientId]);
}

/** Anybody can publish metadata that claims an issuer, so only the issuer's own origin is taken at its word. */
async function confirm(launch: HttpLaunch, parts: SignInParts, found: Found, issuer: string): Promise<Found> {
  const isIssuers = (address: string | undefined) => URL.parse(address ?? '')?.origin === new URL(issuer).origin;
  if (isIssuers(found.url) || isIssuers(found.metadata?.token_endpoint)) return found;

  const fetchFn = oauthFetch(launch, parts);
  const metadata = await discoverAuthorizationServerMetadata(issuer, { fetchFn }).catch(() => undefined);
  if (metadata) return { url: issuer, metadata };
  const { clientSecret, privateKey } = settingsOf(launch);
  if (clientSecret === undefined && privateKey === undefined) return found;
  throw new Error(
    `${found.url} claims to be ${issuer}, which does not confirm it; ` +
      `put ${found.url} in "oauth.issuer" if you trust it with your client's secret`,
  );
}

/** Where the configured client was first used. Earlier releases kept that under the server's key. */
async function firstIssuer(launch: HttpLaunch, parts: SignInParts): Promise<string | undefined> {
  const store = await parts.store();
  const first = (await store.read('issuer', issuerKeyOf(launch))) ?? (await store.read('issuer', serverKeyOf(launch)));
  return first?.clientId === settingsOf(launch).clientId ? first?.issuer : undefined;
}

function isSame(one: string, other: string): boolean {
  return one.replace(/\/$/, '') === other.replace(/\/$/, '');
}

function stepsOf(issuer: string): string[] {
  return issuer.replace(/\/$/, '').split('/');
}

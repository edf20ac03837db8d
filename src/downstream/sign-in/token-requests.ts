import { createPrivateKey, randomUUID } from 'node:crypto';
import {
  createPrivateKeyJwtAuth,
  type AddClientAuthentication,
  type OAuthClientInformationMixed,
  type OAuthTokens,
} from '@modelcontextprotocol/client';
import type { HttpLaunch } from '../../config/launch.js';
import { printable } from '../../log/printable.js';
import { listOf, recordOf } from '../../protocol/loose-values.js';
import { messageOf } from '../../text/message-of.js';
import { oauthFetch } from './oauth-fetch.js';
import { resourceOf, secretsOf, settingsOf, type Grant, type Tokens } from './records.js';
import { repairAnswers } from './repair-answers.js';
import type { SignInParts } from './sign-ins.js';

/** A token is renewed this long before its end, or after four fifths of a short life. */
const RENEW_AHEAD = 60_000;
const LONGEST_REASON = 400;

export function configuredClient(launch: HttpLaunch): OAuthClientInformationMixed | undefined {
  const { clientId, clientSecret } = settingsOf(launch);
  return clientId ? { client_id: clientId, ...(clientSecret && { client_secret: clientSecret }) } : undefined;
}

/** What all of the SDK's requests for tokens take. */
export function tokenRequest(launch: HttpLaunch, parts: SignInParts, { authority, client }: Grant) {
  const configured = configuredClient(launch);
  // The configuration may have a newer secret than the sign-in had.
  const isConfigured = configured?.client_id === client.client_id;
  const addClientAuthentication = isConfigured ? keyAuthentication(launch, client.client_id) : undefined;
  const resource = resourceOf(launch, authority);
  return {
    clientInformation: isConfigured ? { ...client, ...configured } : client,
    fetchFn: repairAnswers(oauthFetch(launch, parts), { token_type: 'Bearer' }),
    ...(authority.metadata && { metadata: authority.metadata }),
    ...(resource !== undefined && { resource }),
    ...(addClientAuthentication && { addClientAuthentication }),
  };
}

/** The tokens in an answer, which from now on reach no log. */
export function toTokens(answer: OAuthTokens, grant: Grant & Partial<Tokens>, { redactor }: SignInParts): Tokens {
  const { authority, client, scope, redirectUri, signIn = randomUUID() } = grant;
  const life = (answer.expires_in ?? 0) * 1000;
  const endsAt = Date.now() + life;
  const tokens: Tokens = {
    authority,
    client,
    scope,
    signIn,
    serial: randomUUID(),
    ...(redirectUri !== undefined && { redirectUri }),
    access: answer.access_token,
    refresh: answer.refresh_token,
    granted: answer.scope ?? grant.granted,
    lifetime: life > 0 ? { endsAt, renewAt: endsAt - Math.min(RENEW_AHEAD, life / 5) } : undefined,
  };
  redactor.add(secretsOf(tokens));
  return tokens;
}

/** An authorization server's words may be long, and may repeat what it was sent. */
export function explain(what: string, error: unknown, { redactor }: SignInParts): Error {
  const reason = printable(redactor.redact(reasonOf(error)).replace(/\s+/g, ' ')).slice(0, LONGEST_REASON);
  return new Error(`${what}: ${reason.replace(/\.$/, '')}.`);
}

/** The message of the SDK's schema error is a page of JSON. */
export function reasonOf(error: unknown): string {
  const issues = error instanceof Error && 'issues' in error ? listOf(error.issues) : [];
  const fields = new Set(issues.map((issue) => JSON.stringify(listOf(recordOf(issue).path).join('.'))));
  return fields.size > 0 ? `the provider's answer has no valid ${[...fields].join(', ')}` : messageOf(error);
}

/** What to change, if a provider's refusal blames a parameter that a setting controls. */
export function adviceFor(refusal: string, launch: HttpLaunch, { authority }: Grant): string {
  if (resourceOf(launch, authority) !== undefined && /invalid_target|\bresource\b/i.test(refusal))
    return ' If the provider takes no "resource", set "oauth.resource" to false.';
  return /(?:\b|invalid_)scopes?\b/i.test(refusal) ? ' Put the scopes that the provider wants in "oauth.scopes".' : '';
}

function keyAuthentication(launch: HttpLaunch, clientId: string): AddClientAuthentication | undefined {
  const { privateKey, algorithm } = settingsOf(launch);
  if (privateKey === undefined) return undefined;
  let key;
  try {
    key = createPrivateKey(privateKey);
  } catch (error) {
    throw new Error('"oauth.privateKey" must be the text of a PEM key with no passphrase', { cause: error });
  }
  return createPrivateKeyJwtAuth({
    issuer: clientId,
    subject: clientId,
    privateKey: key.export({ type: 'pkcs8', format: 'pem' }).toString(),
    alg: algorithm ?? (key.asymmetricKeyType === 'rsa' ? 'RS256' : 'ES256'),
  });
}

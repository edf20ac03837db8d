import { randomBytes } from 'node:crypto';
import {
  InvalidGrantError,
  InvalidTargetError,
  TooManyRequestsError,
} from '@modelcontextprotocol/sdk/server/auth/errors.js';
import type { OAuthServerProvider } from '@modelcontextprotocol/sdk/server/auth/provider.js';
import type { OAuthClientInformationFull as Client, OAuthTokens } from '@modelcontextprotocol/sdk/shared/auth.js';
import type { Authenticator } from '../authenticator.js';
import type { Credentials } from '../credentials.js';
import { credentialsIn, newSecret, type Claims } from '../identity.js';

const CODE_TTL = 120_000;
/** A second use this soon is a client's own retry or race. A later one means that someone else has the token. */
const RACE = 10_000;

/** A resource's URL, as audiences are compared. */
export function audienceOf({ origin, pathname }: URL): string {
  return origin + pathname.replace(/\/$/, '');
}

/** Codes and tokens: what the SDK's token and revocation handlers ask of a server. */
export class Grants implements Omit<OAuthServerProvider, 'clientsStore' | 'authorize' | 'verifyAccessToken'> {
  constructor(private readonly auth: Authenticator) {}

  get #credentials(): Credentials<Claims> {
    return credentialsIn(this.auth.store);
  }

  /** Begins a sign-in that the owner has consented to. It is a caller of its own. */
  async newCode(clientName: string, claims: Claims, address: string): Promise<string> {
    const code = newSecret();
    const name = `oauth:${clientName
      .toLowerCase()
      .replace(/[^a-z0-9]+/g, '-')
      .slice(0, 24)}-${randomBytes(4).toString('hex')}`;
    await this.#credentials.add(code, { kind: 'code', name, claims, ttl: CODE_TTL });
    this.auth.audit.add('consent given', {
      caller: name,
      address,
      redirect: claims.redirectUri,
      groups: claims.grant?.groups.join(),
    });
    return code;
  }

  async challengeForAuthorizationCode({ client_id }: Client, code: string): Promise<string> {
    const { client, challenge } = (await this.#credentials.find(code, 'code'))?.claims ?? {};
    if (client !== client_id || challenge === undefined) throw new InvalidGrantError('The code is not good.');
    return challenge;
  }

  exchangeAuthorizationCode(
    client: Client,
    code: string,
    _verifier?: string,
    redirectUri?: string,
    resource?: URL,
  ): Promise<OAuthTokens> {
    return this.#exchange('code', code, client, resource, redirectUri);
  }

  exchangeRefreshToken(client: Client, token: string, _scopes?: string[], resource?: URL): Promise<OAuthTokens> {
    return this.#exchange('refresh', token, client, resource);
  }

  /** Either token ends the whole sign-in. */
  async revokeToken({ client_id }: Client, { token }: { token: string }): Promise<void> {
    const found = await this.#credentials.find(token, 'access', 'refresh');
    if (found?.claims.client === client_id) await this.#revoke(found.name, 'its client asked');
  }

  async #exchange(
    kind: 'code' | 'refresh',
    secret: string,
    { client_id }: Client,
    resource: URL | undefined,
    redirectUri?: string,
  ): Promise<OAuthTokens> {
    const refuse = () =>
      new InvalidGrantError(`The ${kind === 'code' ? 'code' : 'refresh token'} is not good. Sign in again.`);
    const found = await this.#credentials.find(secret, kind);
    if (found?.claims.client !== client_id || (redirectUri ?? found.claims.redirectUri) !== found.claims.redirectUri)
      throw refuse();
    const {
      name,
      claims: { audience = '', grant, client },
      spent,
    } = found;
    if (resource && audienceOf(resource) !== audience && resource.origin !== audience)
      throw new InvalidTargetError('This sign-in is for another resource.');
    if (spent && (kind === 'code' || Date.now() - spent > RACE))
      await this.#revoke(name, `its ${kind === 'code' ? 'code' : 'refresh token'} was used twice`);

    // Each exchange stores two tokens.
    if (this.auth.count('registrations', name))
      throw new TooManyRequestsError('Over the rate (rateLimits.registrations).');
    const { accessTtl, refreshTtl } = this.auth.settings().auth.oauth;
    const access = newSecret();
    const refresh = newSecret();
    const claims = { audience, grant, client };
    await this.#credentials.transaction(async (credentials) => {
      if (!(await credentials.spend(secret, kind))) throw refuse();
      await credentials.add(access, { kind: 'access', name, claims, ttl: accessTtl });
      await credentials.add(refresh, { kind: 'refresh', name, claims, ttl: refreshTtl });
    });
    return {
      token_type: 'Bearer',
      access_token: access,
      refresh_token: refresh,
      expires_in: Math.min(Math.ceil(accessTtl / 1000), 2 ** 31 - 1),
    };
  }

  async #revoke(caller: string, reason: string): Promise<void> {
    await this.#credentials.revoke(caller);
    this.auth.forget();
    this.auth.audit.add('revoked', { caller, reason });
  }
}

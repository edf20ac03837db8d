import { createRemoteJWKSet, jwtVerify } from 'jose';
import type { Settings } from '../config/settings-schema.js';
import { globMatcher } from '../gateway/globs.js';
import type { Identity } from './identity.js';

/** Checks the JWTs of one identity provider. It gives nothing for a token that is not good. */
export function outsideTokens({
  issuer,
  audience,
  jwksUrl,
  subjects,
  groups,
}: NonNullable<Settings['auth']['jwt']>): (token: string) => Promise<Identity | undefined> {
  const keys = createRemoteJWKSet(new URL(jwksUrl));
  const isWelcome = globMatcher(subjects ?? ['*']);
  const grant = groups && { groups, tools: [], models: false };
  return async (token) => {
    const verified = await jwtVerify(token, keys, { issuer, audience, requiredClaims: ['exp', 'sub'] }).catch(
      () => undefined,
    );
    const { sub, exp = 0 } = verified?.payload ?? {};
    return typeof sub === 'string' && isWelcome(sub)
      ? { caller: { id: `jwt:${sub}`, admin: false, grant }, expires: exp * 1000 }
      : undefined;
  };
}

import { createRemoteJWKSet, customFetch, jwtVerify, type FetchImplementation } from 'jose';
import { request } from 'undici';
import type { Settings } from '../config/settings-schema.js';
import { globMatcher } from '../gateway/globs.js';
import { dispatcherFor } from '../protocol/dispatcher-for.js';
import { jwtCallerOf, type Identity } from './identity.js';

/** In seconds. A new token is good from the provider's "now", which may be ahead of ours. Expiry is judged again without it. */
const CLOCK_TOLERANCE = 60;
const KEYS_OUTLAST = 3_600_000;
const LARGEST_KEY_SET = 2 ** 20;

/** Checks the JWTs of one identity provider. It gives nothing for a token that is not good. */
export function outsideTokens(
  jwt: NonNullable<Settings['auth']['jwt']>,
): (token: string) => Promise<Identity | undefined> {
  const { issuer, audience, jwksUrl, subjects } = jwt;
  const keys = createRemoteJWKSet(new URL(jwksUrl), { [customFetch]: keySetFetch() });
  const isWelcome = globMatcher(subjects ?? ['*']);
  return async (token) => {
    const verified = await jwtVerify(token, keys, {
      issuer,
      audience,
      requiredClaims: ['exp', 'sub'],
      clockTolerance: CLOCK_TOLERANCE,
    }).catch(() => undefined);
    const { sub, exp = 0 } = verified?.payload ?? {};
    return typeof sub === 'string' && isWelcome(sub)
      ? { caller: jwtCallerOf(sub, jwt), expires: exp * 1000 }
      : undefined;
  };
}

/** jose's own knows no proxy, and refuses every token from the moment that its keys are due and the provider is unavailable. */
function keySetFetch(): FetchImplementation {
  let last: { keySet: unknown; until: number } | undefined;
  return async (url, { headers, signal }) => {
    const dispatcher = dispatcherFor(url, { maxResponseSize: LARGEST_KEY_SET });
    try {
      const { statusCode, body } = await request(url, { dispatcher, headers: Object.fromEntries(headers), signal });
      const text = await body.text();
      if (statusCode !== 200) throw new Error(`The key set's URL answered ${statusCode}.`);
      last = { keySet: JSON.parse(text), until: Date.now() + KEYS_OUTLAST };
    } catch (error) {
      if (!last || last.until < Date.now()) throw error;
    } finally {
      await dispatcher.destroy();
    }
    return Response.json(last.keySet);
  };
}

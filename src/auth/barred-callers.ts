import { isDeepStrictEqual } from 'node:util';
import type { Settings } from '../config/settings-schema.js';
import { LOCAL, type Caller } from '../gateway/call.js';
import { globMatcher } from '../gateway/globs.js';
import { inChunks, type Store } from '../store/open-store.js';
import { GRACE, jwtCallerOf } from './identity.js';

/** Those of the callers that the configuration no longer lets in, or no longer on the same terms. */
export function barredByConfig(callers: readonly Caller[], { auth }: Settings, keysRequired: boolean): Caller[] {
  const isWelcome = globMatcher(auth.jwt?.subjects ?? ['*']);
  return callers.filter(({ id, credential, grant }) => {
    if (id === LOCAL.id) return keysRequired;
    if (credential?.kind === 'oauth') return !auth.oauth.enabled;
    if (credential?.kind !== 'jwt') return false;
    const subject = id.slice('jwt:'.length);
    const now = auth.jwt && isWelcome(subject) ? jwtCallerOf(subject, auth.jwt) : undefined;
    return now?.credential?.stamp !== credential.stamp || !isDeepStrictEqual(now.grant, grant);
  });
}

/** Those of the callers whose key or sign-in has been revoked, or has long expired. One query serves them all. */
export async function barredByStore(callers: readonly Caller[], { db }: Store): Promise<Caller[]> {
  const stored = callers.filter(({ credential }) => credential && credential.kind !== 'jwt');
  const valid = new Set<string>();
  for (const names of inChunks([...new Set(stored.map(({ id }) => id))])) {
    const rows = await db
      .selectFrom('credentials')
      .select(['name', 'kind', 'created_at'])
      .where('name', 'in', names)
      .where('kind', 'in', ['key', 'access', 'refresh'])
      .where('expires_at', '>', Date.now() - GRACE)
      .execute();
    for (const { name, kind, created_at } of rows) valid.add(`${name} ${kind === 'key' ? created_at : ''}`);
  }
  return stored.filter(({ id, credential }) => !valid.has(`${id} ${credential?.stamp ?? ''}`));
}

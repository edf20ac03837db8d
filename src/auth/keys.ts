import { UsageError } from '../config/problems.js';
import { parseDuration } from '../config/units.js';
import type { Store } from '../store/open-store.js';
import { NEVER } from './credentials.js';
import { credentialsIn, KEY_NAME, newSecret, type Claims } from './identity.js';

const KINDS = { key: 'key', refresh: 'OAuth', ssh: 'SSH', invitation: 'invitation', applicant: 'waiting' } as const;

export interface KeyOptions {
  admin?: boolean | undefined;
  groups?: string[] | undefined;
  tools?: string[] | undefined;
  models?: boolean | undefined;
}

export function claimsOf({ admin, groups = [], tools = [], models = false }: KeyOptions): Claims {
  const isNarrow = groups.length + tools.length > 0 || models;
  if (admin && isNarrow)
    throw new UsageError('An admin key may use everything, so it takes no --group, --tool or --models.');
  return { admin, grant: isNarrow ? { groups, tools, models } : undefined };
}

/** Gives the secret, which is not kept. `expires` is a duration. */
export async function issue(
  store: Store,
  kind: 'key' | 'invitation',
  name: string,
  claims: Claims,
  expires = 'never',
): Promise<string> {
  if (!KEY_NAME.test(name))
    throw new UsageError('A name has up to 64 letters, digits and _ . @ -, and is not "owner" or "local".');
  const ttl = parseDuration(expires);
  if (!ttl) throw new UsageError('--expires takes a duration, such as 12h or 30d.');
  const secret = newSecret();
  if (!(await credentialsIn(store).add(secret, { kind, name, claims, ttl }, true)))
    throw new UsageError(`The name "${name}" is taken. To free it: trunkline key revoke ${name}`);
  return secret;
}

/** Keys, OAuth sign-ins and SSH keys. */
export async function listKeys(store: Store) {
  const all = await credentialsIn(store).list(...(Object.keys(KINDS) as (keyof typeof KINDS)[]));
  return all.map(({ kind, name, claims, created, expires }) => ({
    name,
    kind: KINDS[kind as keyof typeof KINDS],
    admin: claims.admin ?? false,
    ...claims.grant,
    scope: kind === 'applicant' ? `nothing until: trunkline key approve ${String(claims.client)}` : scopeOf(claims),
    created: new Date(created).toISOString(),
    expires: expires === NEVER ? null : new Date(expires).toISOString(),
    expired: expires <= Date.now(),
  }));
}

export function scopeOf({ admin, grant, application }: Claims): string {
  if (application) return `the entries of ${application.name} in ${application.environment}`;
  if (!grant) return admin ? 'everything, as an admin' : 'every tool and model';
  return [...grant.groups.map((name) => `the group ${name}`), ...grant.tools, ...(grant.models ? ['models'] : [])].join(
    ', ',
  );
}

import { randomBytes, randomInt } from 'node:crypto';
import type { Settings } from '../config/settings-schema.js';
import type { Caller, Grant } from '../gateway/call.js';
import { durable, type Store } from '../store/open-store.js';
import { Credentials, type Credential } from './credentials.js';

/** What is stored with a credential. This is a stored format. */
export interface Claims {
  admin?: boolean | undefined;
  grant?: Grant | undefined;
  application?: Caller['application'];
  /** Of an OAuth sign-in: the URL that it is for, and the client that holds it. */
  audience?: string | undefined;
  client?: string | undefined;
  /** Of an authorization code. */
  challenge?: string | undefined;
  redirectUri?: string | undefined;
}

export interface Identity {
  caller: Caller;
  /** With this, it is good only for MCP, and only at this URL. */
  audience?: string | undefined;
  expires: number;
}

export const KEY_PREFIX = 'tl_';
export const KEY_NAME = /^(?!(?:owner|local)$)\w[\w.@-]{0,63}$/i;
/** A running gateway looks a credential up again after this long, so a revocation has taken effect by then. */
export const TRUSTED_FOR = 250;
/** A call that began in time may finish this long after its token has expired. */
export const GRACE = 600_000;
const CONSENT_CODE_TTL = 3_600_000;

/** With nothing that is mistaken for another character. */
const CODE_CHARACTERS = '0123456789ABCDEFGHJKMNPQRSTVWXYZ';

export const credentialsIn = (store: Store): Credentials<Claims> => new Credentials(durable(store));

export function newSecret(): string {
  return KEY_PREFIX + randomBytes(24).toString('base64url');
}

export function identityOf({
  kind,
  created,
  name,
  claims: { admin = false, grant, audience, application },
  expires,
}: Credential<Claims>): Identity {
  const caller: Caller = { id: name, admin, grant, application };
  if (kind === 'key') caller.credential = { kind, stamp: String(created) };
  // A sign-in's name is never given twice, and lasts through its refreshes.
  if (kind === 'access') caller.credential = { kind: 'oauth', stamp: '' };
  return { caller, audience, expires };
}

export function jwtCallerOf(subject: string, jwt: NonNullable<Settings['auth']['jwt']>): Caller {
  return {
    id: `jwt:${subject}`,
    admin: false,
    grant: jwt.groups && { groups: jwt.groups, tools: [], models: false },
    credential: { kind: 'jwt', stamp: JSON.stringify([jwt.issuer, jwt.audience]) },
  };
}

/** A code that proves, once, that whoever is at the consent page is the owner. */
export async function newConsentCode(store: Store): Promise<string> {
  const code = Array.from({ length: 12 }, () => CODE_CHARACTERS[randomInt(CODE_CHARACTERS.length)]).join('');
  await credentialsIn(store).add(code, { kind: 'consent', name: '(consent)', claims: {}, ttl: CONSENT_CODE_TTL });
  return code.replace(/.{4}(?!$)/g, '$&-');
}

export function asConsentCode(typed: string): string {
  return typed.toUpperCase().replace(/[\s-]/g, '').replaceAll('O', '0').replace(/[IL]/g, '1');
}

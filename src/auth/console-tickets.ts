import { randomBytes } from 'node:crypto';
import type { Store } from '../store/open-store.js';
import { credentialsIn, newSecret } from './identity.js';

const TICKET_TTL = 3_600_000;
const SESSION_TTL = 7 * 86_400_000;

/**
 * A link that signs the owner in, once. The ticket is in the fragment, which a browser sends to no
 * server, and is good for nothing else. So a link that lies in a service's output soon gives nothing.
 */
export async function consoleLink(store: Store, origin: string): Promise<string> {
  const ticket = randomBytes(24).toString('base64url');
  await credentialsIn(store).add(ticket, { kind: 'ticket', name: '(console)', claims: {}, ttl: TICKET_TTL });
  return `${origin}/#ticket=${ticket}`;
}

/** Gives an admin key, which `key list` shows and `key revoke` ends. */
export async function redeemTicket(store: Store, ticket: string): Promise<{ key: string; name: string } | undefined> {
  return credentialsIn(store).transaction(async (credentials) => {
    if (!(await credentials.spend(ticket, 'ticket'))) return undefined;
    const key = newSecret();
    const name = `console:${randomBytes(4).toString('hex')}`;
    await credentials.add(key, { kind: 'key', name, claims: { admin: true }, ttl: SESSION_TTL });
    return { key, name };
  });
}

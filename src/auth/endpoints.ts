import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod/mini';
import { whole, words } from '../config/fields.js';
import { endpoint, type Endpoint } from '../rest/endpoint.js';
import { HttpError } from '../rest/http-error.js';
import { done, DONE, newKey } from '../rest/shapes.js';
import type { Authenticator } from './authenticator.js';
import { redeemTicket } from './console-tickets.js';
import type { AccessParts } from './feature.js';
import { credentialsIn, TRUSTED_FOR } from './identity.js';
import { issue, listKeys, scopeOf, claimsOf } from './keys.js';
import * as shapes from './shapes.js';

export function accessEndpoints({ store, audit, config }: AccessParts, auth: Authenticator): Endpoint[] {
  const revoke = async (name: string, by: string) => {
    if (!(await credentialsIn(store).revoke(name)))
      throw new HttpError(404, `There is no key named ${JSON.stringify(name)}.`);
    auth.forget();
    audit.add('revoked', { caller: name, by });
    // Other processes look a key up again after this long.
    return sleep(TRUSTED_FOR + 10, DONE);
  };
  return [
    endpoint({
      id: 'openSession',
      route: 'POST /session',
      summary: 'Exchanges the ticket of a console link, once, for an admin key that lasts a week.',
      needs: 'nothing',
      reply: newKey,
      body: z.strictObject({ ticket: z.string() }),
      async run({ body, address }) {
        if (auth.isThrottled(address))
          throw new HttpError(429, 'Too many wrong keys from this address (rateLimits.failedSignIns).');
        const session = await redeemTicket(store, body.ticket);
        if (session) return (audit.add('key created', { caller: session.name, address }), session);
        auth.count('failedSignIns', address);
        audit.refusal({ address, route: '/api/session', reason: 'The ticket is not good.' });
        throw new HttpError(401, 'This link has been used, or has expired. For a new one: trunkline console');
      },
    }),
    endpoint({
      id: 'closeSession',
      route: 'POST /sign-out',
      summary: 'Revokes the key that is calling, if a console link gave it.',
      reply: done,
      run: ({ caller }) => (caller.id.startsWith('console:') ? revoke(caller.id, caller.id) : DONE),
    }),
    endpoint({
      id: 'listKeys',
      route: 'GET /keys',
      summary: 'Keys, OAuth grants and SSH keys, and the groups that a key can be given.',
      reply: shapes.keys,
      run: async () => ({ keys: await listKeys(store), groups: Object.keys(config().groups) }),
    }),
    endpoint({
      id: 'createKey',
      route: 'POST /keys',
      summary: 'Makes a key, and shows it this once.',
      reply: newKey,
      body: z.strictObject({
        name: z.string(),
        admin: z.optional(z.boolean()),
        groups: z.optional(words),
        tools: z.optional(words),
        models: z.optional(z.boolean()),
        expires: z.optional(z.string()),
      }),
      async run({ body, caller }) {
        const unknown = body.groups?.find((name) => !Object.hasOwn(config().groups, name));
        if (unknown !== undefined) throw new HttpError(400, `There is no group named ${JSON.stringify(unknown)}.`);
        const claims = claimsOf(body);
        const key = await issue(store, 'key', body.name, claims, body.expires);
        audit.add('key created', { caller: body.name, scope: scopeOf(claims), by: caller.id });
        return { name: body.name, key };
      },
    }),
    endpoint({
      id: 'revokeKey',
      route: 'DELETE /keys/{name}',
      summary: 'Ends a key or a grant, in every running gateway.',
      reply: done,
      run: ({ names: [name = ''], caller }) => revoke(name, caller.id),
    }),
    endpoint({
      id: 'readAudit',
      route: 'GET /audit',
      summary: 'Sign-ins, refusals and administrative changes, oldest first.',
      reply: shapes.audit,
      query: z.object({ limit: z.prefault(whole(1, 1000), 100) }),
      run: async ({ query }) => ({ entries: await audit.latest(query.limit) }),
    }),
  ];
}

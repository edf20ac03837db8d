import express, { Router as Routes, type Response } from 'express';
import ssh2 from 'ssh2';
import { fingerprintOf } from '../ssh/known-hosts.js';
import type { Authenticator } from './authenticator.js';
import { credentialsIn } from './identity.js';
import { ownKey, sshCallerOf } from './ssh-keys.js';

const WAITS_FOR = 3_600_000;
const MOST_WAITING = 100;

/** The key service that m2m's client expects. Unlike m2m's own, it lets in nobody whom the owner has not. */
export function enrolmentRoutes(
  auth: Authenticator,
  hostKeyFile: string,
  originOf: (response: Response) => { address: string; enrols: boolean },
): Routes {
  const hostKey = () => ({ server_pub_key: ownKey(hostKeyFile).publicLine });
  return Routes()
    .use((_, response, next) =>
      next(auth.settings().sshServer.enrolment && originOf(response).enrols ? undefined : 'router'),
    )
    .get('/server_pub_key', (_, response) => response.json(hostKey()))
    .post('/register', express.json({ limit: '16kb' }), async ({ body }, response, next) => {
      const { client_pub_key: line, invitation } = (body ?? {}) as Record<string, unknown>;
      // OAuth clients register at the same path.
      if (line === undefined) return next();
      const { address } = originOf(response);
      const refuse = (status: number, error: string) => void response.status(status).json({ error });
      const wait = auth.count('registrations', address);
      if (wait)
        return (response.set('retry-after', String(wait)), refuse(429, 'Over the rate (rateLimits.registrations).'));
      const key = typeof line === 'string' && /^(?:ssh|ecdsa)-/.test(line) ? ssh2.utils.parseKey(line) : undefined;
      if (!key || key instanceof Error) return refuse(400, "client_pub_key must be a public key in OpenSSH's format.");

      const fingerprint = fingerprintOf(key.getPublicSSH());
      const name = sshCallerOf(key.getPublicSSH());
      const enrolled = await credentialsIn(auth.store).transaction(async (credentials) => {
        if (((await credentials.find(fingerprint, 'ssh'))?.expires ?? 0) > Date.now()) return true;
        const invited = typeof invitation === 'string' ? await credentials.spend(invitation, 'invitation') : undefined;
        if (invited) {
          auth.audit.add('enrolled', { caller: invited.name, fingerprint, address });
          return credentials.add(fingerprint, { ...invited, kind: 'ssh', ttl: Infinity });
        }
        const [oldest, ...others] = await credentials.list('applicant');
        if (oldest && others.length + 1 >= MOST_WAITING) await credentials.revoke(oldest.name);
        await credentials.add(fingerprint, {
          kind: 'applicant',
          name,
          claims: { client: fingerprint },
          ttl: WAITS_FOR,
        });
        return false;
      });
      if (enrolled) return void response.json({ status: 'success', ...hostKey() });
      auth.audit.refusal({ address, route: '/register', reason: `${fingerprint} is not invited` });
      refuse(403, `This key needs an invitation, or the owner to run: trunkline key approve ${fingerprint}`);
    });
}

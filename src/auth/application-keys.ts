import type { Caller } from '../gateway/call.js';
import type { Database } from '../store/tables.js';
import type { Authenticator } from './authenticator.js';
import { credentialsIn, newSecret } from './identity.js';

/** Keys that change one environment of an application, and do nothing else. */
export class ApplicationKeys {
  constructor(private readonly auth: Authenticator) {}

  /** Gives the secret, which is not kept. */
  async issue(db: Database, name: string, application: Caller['application'], ttl: number): Promise<string> {
    const key = newSecret();
    const claims = { application, grant: { groups: [], tools: [], models: false } };
    await credentialsIn({ db }).add(key, { kind: 'key', name, claims, ttl });
    return key;
  }

  /** Revokes the keys whose names begin with an application's or an environment's label. */
  async revokeAll(db: Database, label: string): Promise<void> {
    const credentials = credentialsIn({ db });
    for (const { name } of await credentials.list('key'))
      if (name.startsWith(`${label}:`)) await credentials.revoke(name);
  }

  /** Has this process look keys up again, once a change is committed. */
  forget(): void {
    this.auth.forget();
  }
}

import { createHash, randomUUID } from 'node:crypto';
import { lock } from '../store/dialects.js';
import { Documents } from '../store/documents.js';
import { inChunks } from '../store/open-store.js';
import type { Database, Tables } from '../store/tables.js';

export type Kind = Tables['credentials']['kind'];

export interface Credential<Claims> {
  kind: Kind;
  /** The caller that it stands for. All of one OAuth sign-in's tokens share it. */
  name: string;
  claims: Claims;
  created: number;
  expires: number;
  /** When one that is good for one use was used, else 0. */
  spent: number;
}

export const NEVER = 8.64e15;
/** An expired key is kept for a while, so that its refusal can say why. */
const KEPT = 30 * 86_400_000;
const LAST_REVOCATION = 'last revocation';

/** A secret has 60 random bits at the least, and most have 192, so a fast hash is enough. */
const hashOf = (secret: string) => createHash('sha256').update(secret).digest('hex');

/** Keys, tokens, codes and invitations. Only their hashes are kept. */
export class Credentials<Claims> {
  constructor(private readonly db: Database) {}

  /** With `sole`, it is added only if no live credential has its name. Says whether it was. */
  async add(
    secret: string,
    { kind, name, claims, ttl }: Pick<Credential<Claims>, 'kind' | 'name' | 'claims'> & { ttl: number },
    sole = false,
  ): Promise<boolean> {
    const now = Date.now();
    const row = {
      hash: hashOf(secret),
      kind,
      name,
      terms: JSON.stringify(claims),
      created_at: now,
      expires_at: Math.min(now + ttl, NEVER),
      spent_at: 0,
    };
    return this.transaction(async ({ db }) => {
      await db
        .deleteFrom('credentials')
        .where((e) =>
          e.or([
            e('expires_at', '<', now - KEPT),
            e('expires_at', '<', now).and(e('hash', '=', row.hash).or('kind', 'in', ['applicant', 'ticket'])),
            e('expires_at', '<', now).and('kind', '=', 'key').and('name', '=', name),
          ]),
        )
        .execute();
      if (sole && (await db.selectFrom('credentials').select('hash').where('name', '=', name).executeTakeFirst()))
        return false;
      await db
        .insertInto('credentials')
        .values(row)
        .onConflict((conflict) => conflict.column('hash').doUpdateSet(row))
        .execute();
      return true;
    });
  }

  /** It may have expired, or been spent. */
  async find(secret: string, ...kinds: Kind[]): Promise<Credential<Claims> | undefined> {
    const row = await this.db
      .selectFrom('credentials')
      .selectAll()
      .where('hash', '=', hashOf(secret))
      .executeTakeFirst();
    return row && kinds.includes(row.kind) ? this.#read(row) : undefined;
  }

  /** Gives it to the first who asks, while it is live. */
  async spend(secret: string, kind: Kind): Promise<Credential<Claims> | undefined> {
    const row = await this.db
      .updateTable('credentials')
      .set({ spent_at: Date.now() })
      .where((e) => e.and({ hash: hashOf(secret), kind, spent_at: 0 }).and('expires_at', '>', Date.now()))
      .returningAll()
      .executeTakeFirst();
    return row && this.#read(row);
  }

  /** Ends all that a caller holds, and its deferred model requests. Says whether it held anything. */
  async revoke(name: string): Promise<boolean> {
    return this.transaction(async ({ db }) => {
      const { numDeletedRows } = await db.deleteFrom('credentials').where('name', '=', name).executeTakeFirst();
      if (numDeletedRows === 0n) return false;
      await db.deleteFrom('deferred_requests').where('caller', '=', name).execute();
      await new Documents(db).write(LAST_REVOCATION, randomUUID());
      return true;
    });
  }

  /** Changes whenever anything is revoked. */
  lastRevocation(): Promise<unknown> {
    return new Documents(this.db).read(LAST_REVOCATION);
  }

  /** Those of the secrets that are not here. */
  async missing(secrets: readonly string[]): Promise<string[]> {
    const left = new Map(secrets.map((secret) => [hashOf(secret), secret]));
    for (const hashes of inChunks([...left.keys()]))
      for (const { hash } of await this.db
        .selectFrom('credentials')
        .select('hash')
        .where('hash', 'in', hashes)
        .execute())
        left.delete(hash);
    return [...left.values()];
  }

  async list(...kinds: Kind[]): Promise<Credential<Claims>[]> {
    const rows = await this.db
      .selectFrom('credentials')
      .selectAll()
      .where('kind', 'in', kinds)
      .where('spent_at', '=', 0)
      .orderBy('created_at')
      .execute();
    return rows.map((row) => this.#read(row));
  }

  /** They take turns, so that a name is given once, and a refresh cannot outrun a revocation. */
  transaction<T>(work: (credentials: Credentials<Claims>) => Promise<T>): Promise<T> {
    return this.db.isTransaction
      ? work(this)
      : this.db.transaction().execute((db) => lock(db, 'credentials').then(() => work(new Credentials(db))));
  }

  #read({ kind, name, terms, created_at, expires_at, spent_at }: Tables['credentials']): Credential<Claims> {
    return {
      kind,
      name,
      claims: JSON.parse(terms) as Claims,
      created: created_at,
      expires: expires_at,
      spent: spent_at,
    };
  }
}

import { setTimeout as sleep } from 'node:timers/promises';
import { Kysely } from 'kysely';
import { StoreUnavailable } from './dialects.js';
import { Documents } from './documents.js';
import { KEY_CHECK, keyCheckOf, OtherMasterKey } from './key-check.js';
import { migrate } from './migrations.js';
import type { Store } from './open-store.js';
import { postgresDialect } from './postgres-dialect.js';
import type { Tables } from './tables.js';

export interface PostgresOptions {
  masterKey: Buffer;
  /** With this, a database that is unavailable is waited for, and its comings and goings are told. */
  onChange?: ((fault?: string) => void) | undefined;
}

/** Throws if it cannot be used: a node that went on with no state would let nobody in. */
export async function openPostgres(url: string, { masterKey, onChange }: PostgresOptions): Promise<Store> {
  const db = new Kysely<Tables>({ dialect: postgresDialect(url, onChange ?? (() => undefined)) });
  const digest = keyCheckOf(masterKey);
  for (;;) {
    try {
      const warning = await migrate(db);
      await db
        .insertInto('documents')
        .values({ name: KEY_CHECK, value: JSON.stringify(digest), updated_at: Date.now() })
        .onConflict((conflict) => conflict.doNothing())
        .execute();
      if ((await new Documents(db).read(KEY_CHECK)) === digest) return { db, warning };
      throw new OtherMasterKey(
        "This store was written under another master key. Give every node the same TRUNKLINE_MASTER_KEY; the first node's is in its master.key.",
      );
    } catch (error) {
      if (!onChange || !(error instanceof StoreUnavailable))
        return db.destroy().then(() => Promise.reject(error as Error));
      await sleep(250);
    }
  }
}

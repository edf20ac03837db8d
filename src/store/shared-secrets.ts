import { markChanged } from './revision.js';
import type { SealedSecret, Secrets } from './secrets.js';
import type { Database } from './tables.js';

/**
 * Brings the store's secrets and this node's files into step; of two values the later wins. The
 * configuration is read from the files, so it can be read while the store is unavailable.
 */
export async function shareSecrets(db: Database, secrets: Secrets): Promise<void> {
  const stored = await db.selectFrom('secrets').selectAll().execute();
  const own = secrets.sealed();
  const isNewer = (one: SealedSecret, others: SealedSecret[]) => {
    const other = others.find(({ name }) => name === one.name);
    return (
      one.sealed !== (other?.sealed ?? '') && one.updated_at >= (other?.updated_at ?? 0) + (others === stored ? 1 : 0)
    );
  };
  // A file from before this node had the cluster's master key must not replace what the others can read.
  for (const secret of own.filter((each) => isNewer(each, stored) && secrets.opens(each)))
    await storeSecret(db, secret);
  for (const secret of stored.filter((each) => isNewer(each, own))) secrets.restore(secret);
}

/** With nothing sealed it is a removal, which must outlast the nodes' copies. */
export async function storeSecret(db: Database, secret: SealedSecret): Promise<void> {
  await db
    .insertInto('secrets')
    .values(secret)
    .onConflict((conflict) => conflict.column('name').doUpdateSet(secret))
    .execute();
  await markChanged(db);
}

import { randomUUID } from 'node:crypto';
import { isPostgres } from './dialects.js';
import type { Database } from './tables.js';

export const RECEIPT = 'receipt ';
/** A receipt that a stopped process left behind is removed after this long, which outlasts any outage. */
const RECEIPT_LIFETIME = 30 * 86_400_000;
const SWEEP_EVERY = 3_600_000;

/** For each database, the receipts that will not be asked for again. The next write removes them. */
const ledgers = new WeakMap<Database, { spent: string[]; sweptAt: number }>();

/**
 * A transaction that can be tried until it succeeds, and takes effect once. When a connection drops at COMMIT, the
 * client cannot know whether it took effect. So the transaction stores a receipt, and a retry that finds it stops.
 */
export function writeOnce(db: Database, work: (transaction: Database) => Promise<unknown>): () => Promise<void> {
  // SQLite has no connection to lose.
  if (!isPostgres(db)) return async () => void (await db.transaction().execute(work));

  const name = RECEIPT + randomUUID();
  const ledger = ledgers.get(db) ?? { spent: [], sweptAt: 0 };
  ledgers.set(db, ledger);
  return async () => {
    const spent = ledger.spent.splice(0, 500);
    await db.transaction().execute(async (transaction) => {
      const now = Date.now();
      // If an earlier attempt is still committing, this waits for its outcome.
      const isFirst = await transaction
        .insertInto('documents')
        .values({ name, value: 'null', updated_at: now })
        .onConflict((conflict) => conflict.doNothing())
        .returning('name')
        .executeTakeFirst();
      if (isFirst) await work(transaction);
      const receipts = transaction.deleteFrom('documents');
      if (spent.length > 0) await receipts.where('name', 'in', spent).execute();
      if (now - ledger.sweptAt < SWEEP_EVERY) return;
      ledger.sweptAt = now;
      await receipts
        .where('name', 'like', `${RECEIPT}%`)
        .where('updated_at', '<', now - RECEIPT_LIFETIME)
        .execute();
    });
    ledger.spent.push(name);
  };
}

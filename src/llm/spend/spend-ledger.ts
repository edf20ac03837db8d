import type { Database } from '../../store/tables.js';
import { writeOnce } from '../../store/write-once.js';

/** What one scope, such as a caller, has spent in one day or month. */
export interface Account {
  scope: string;
  period: string;
  /** In US dollars. */
  limit: number | undefined;
}

class Overdrawn extends Error {
  constructor(readonly account: Account) {
    super();
  }
}

/** Whole billionths add up exactly, as fractions of a dollar do not. */
const NANO = 1e9;

export interface Ledger {
  /** Holds the amount against all the accounts, or none. Gives the one that would go over its limit. */
  reserve<A extends Account>(accounts: readonly A[], dollars: number): Promise<A | undefined>;
  /** Puts what was charged in place of what was held, which may be nothing. `accounts` is the list that `reserve` had. */
  settle(accounts: readonly Account[], held: number, charged: number): Promise<void>;
}

/** Running totals of spend, shared by every process on the store. */
export class SpendLedger implements Ledger {
  constructor(private readonly db: Database) {}

  async reserve<A extends Account>(accounts: readonly A[], dollars: number): Promise<A | undefined> {
    try {
      await this.db.transaction().execute(async (transaction) => {
        const totals = await upsert(transaction, accounts, dollars)
          .returning(['scope', 'period', 'nanodollars'])
          .execute();
        const over = accounts.find(({ scope, period, limit = Infinity }) =>
          totals.some(
            (total) => total.scope === scope && total.period === period && total.nanodollars > Math.round(limit * NANO),
          ),
        );
        if (over) throw new Overdrawn(over);
      });
      return undefined;
    } catch (error) {
      if (error instanceof Overdrawn) return error.account as A;
      throw error;
    }
  }

  async read(
    periods: readonly string[],
    scopes?: readonly string[],
  ): Promise<{ scope: string; period: string; dollars: number }[]> {
    const rows = await this.db
      .selectFrom('spend')
      .selectAll()
      .where('period', 'in', periods)
      .$if(scopes !== undefined, (all) => all.where('scope', 'in', scopes ?? []))
      .execute();
    return rows.map(({ scope, period, nanodollars }) => ({ scope, period, dollars: nanodollars / NANO }));
  }

  /** US dollars on each of the last days, today's last. */
  async dailyTotals(count: number): Promise<number[]> {
    const days = Array.from({ length: count }, (_, ago) =>
      new Date(Date.now() - ago * 86_400_000).toISOString().slice(0, 10),
    ).reverse();
    const totals = await this.read(days, ['total']);
    return days.map((day) => totals.find(({ period }) => period === day)?.dollars ?? 0);
  }

  async settle(accounts: readonly Account[], held: number, charged: number): Promise<void> {
    if (charged !== held) await this.charging(accounts, charged - held)();
  }

  /** A charge that can be tried until it succeeds, and is counted once. */
  charging(accounts: readonly Account[], dollars: number): () => Promise<void> {
    return writeOnce(this.db, (db) => upsert(db, accounts, dollars).execute());
  }
}

function upsert(db: Database, accounts: readonly Account[], dollars: number) {
  return db
    .insertInto('spend')
    .values(accounts.map(({ scope, period }) => ({ scope, period, nanodollars: Math.round(dollars * NANO) })))
    .onConflict((conflict) =>
      conflict
        .columns(['scope', 'period'])
        .doUpdateSet((e) => ({ nanodollars: e('spend.nanodollars', '+', e.ref('excluded.nanodollars')) })),
    );
}

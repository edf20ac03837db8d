import { lock } from '../store/dialects.js';
import { inChunks } from '../store/open-store.js';
import type { Database, Tables } from '../store/tables.js';

export type ListedName = Omit<Tables['listed_names'], 'listed_at'>;

/** The names that clients have seen, which stay with what they named. */
export class ListedNames {
  constructor(private readonly db: Database) {}

  /** Oldest first. */
  load(): Promise<ListedName[]> {
    return this.db
      .selectFrom('listed_names')
      .select(['kind', 'server', 'wanted', 'original', 'name'])
      .orderBy('listed_at')
      .execute();
  }

  async save(names: readonly ListedName[]): Promise<void> {
    const now = Date.now();
    await this.db.transaction().execute(async (transaction) => {
      await lock(transaction, 'listed names');
      for (const chunk of inChunks(names)) {
        await transaction
          .insertInto('listed_names')
          .values(chunk.map((name) => ({ ...name, listed_at: now })))
          .onConflict((conflict) =>
            conflict
              .columns(['kind', 'server', 'wanted', 'original'])
              .doUpdateSet((e) => ({ name: e.ref('excluded.name'), listed_at: now })),
          )
          .execute();
      }
    });
  }
}

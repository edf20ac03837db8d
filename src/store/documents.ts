import type { Database } from './tables.js';

/** Single JSON values by name, such as a trained router. */
export class Documents {
  constructor(private readonly db: Database) {}

  /** Changes whenever the document does. Nothing if there is none. */
  async version(name: string): Promise<number | undefined> {
    return (await this.db.selectFrom('documents').select('updated_at').where('name', '=', name).executeTakeFirst())
      ?.updated_at;
  }

  async read(name: string): Promise<unknown> {
    const row = await this.db.selectFrom('documents').select('value').where('name', '=', name).executeTakeFirst();
    return row && JSON.parse(row.value);
  }

  async write(name: string, value: unknown): Promise<void> {
    const now = { value: JSON.stringify(value), updated_at: Date.now() };
    await this.db
      .insertInto('documents')
      .values({ name, ...now })
      .onConflict((conflict) => conflict.column('name').doUpdateSet(now))
      .execute();
  }

  /** Says whether this call made the document, or renewed one that was older than `lease`. Of several at once, one does. */
  async claim(name: string, lease: number): Promise<boolean> {
    const now = Date.now();
    const row = await this.db
      .insertInto('documents')
      .values({ name, value: 'null', updated_at: now })
      .onConflict((conflict) =>
        conflict
          .column('name')
          .doUpdateSet({ updated_at: now })
          .where('documents.updated_at', '<', now - lease),
      )
      .returning('name')
      .executeTakeFirst();
    return row !== undefined;
  }

  /** The values of the documents whose names begin so, and which have not been written for `age`. */
  async olderThan(age: number, prefix: string): Promise<Map<string, unknown>> {
    const rows = await this.db
      .selectFrom('documents')
      .select(['name', 'value'])
      .where('name', 'like', `${prefix}%`)
      .where('updated_at', '<', Date.now() - age)
      .execute();
    return new Map(rows.map(({ name, value }) => [name, JSON.parse(value)]));
  }

  async removeOlderThan(age: number, prefix: string): Promise<void> {
    await this.db
      .deleteFrom('documents')
      .where('name', 'like', `${prefix}%`)
      .where('updated_at', '<', Date.now() - age)
      .execute();
  }

  async remove(name: string): Promise<void> {
    await this.db.deleteFrom('documents').where('name', '=', name).execute();
  }
}

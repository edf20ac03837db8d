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

  async remove(name: string): Promise<void> {
    await this.db.deleteFrom('documents').where('name', '=', name).execute();
  }
}

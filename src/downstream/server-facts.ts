import { sql } from 'kysely';
import type { Database } from '../store/tables.js';

const KEPT_FOR = 30 * 86_400_000;

/** What has been learned about servers. Every row can be learned again, so losing one costs only time. */
export class ServerFacts {
  constructor(private readonly db: Database) {}

  async load(server: string, fingerprint: string): Promise<Map<string, string>> {
    // A start asks this for every server, and the query builder would cost more than the query.
    const { rows } = await sql<Record<'fact' | 'value', string>>`
      select fact, value from server_facts where server = ${server} and fingerprint = ${fingerprint}`.execute(this.db);
    return new Map(rows.map(({ fact, value }) => [fact, value]));
  }

  /** The facts of the fingerprints `inUse` do not expire. */
  async save(server: string, fingerprint: string, fact: string, value: string, inUse = [fingerprint]): Promise<void> {
    const now = Date.now();
    await this.db
      .insertInto('server_facts')
      .values({ server, fingerprint, fact, value, updated_at: now })
      .onConflict((conflict) =>
        conflict.columns(['server', 'fingerprint', 'fact']).doUpdateSet({ value, updated_at: now }),
      )
      .execute();
    // Other fingerprints are kept a while, since two workspaces may launch one server differently.
    await this.db
      .deleteFrom('server_facts')
      .where('server', '=', server)
      .where('fingerprint', 'not in', inUse)
      .where('updated_at', '<', now - KEPT_FOR)
      .execute();
  }
}

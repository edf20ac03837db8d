import { sql } from 'kysely';
import { inChunks } from '../../store/open-store.js';
import type { Database, Tables } from '../../store/tables.js';

export type Pin = Omit<Tables['pins'], 'config'>;

/** Each tool's definition as it was first seen or last approved, for one configuration. */
export class ToolPins {
  constructor(
    private readonly db: Database,
    private readonly config: string,
    /** Why `db` is an empty stand-in, which knows no pin and keeps none. */
    readonly fault?: string,
  ) {}

  async approvedOf(server: string): Promise<Map<string, string>> {
    // A start asks this for every server, and the query builder would cost more than the query.
    const { rows } = await sql<Pick<Pin, 'tool' | 'approved'>>`
      select tool, approved from pins where config = ${this.config} and server = ${server}`.execute(this.db);
    return new Map(rows.map(({ tool, approved }) => [tool, approved]));
  }

  /** Notes what is offered now. A tool that has no pin yet is pinned to it. */
  async see(pins: readonly Pin[]): Promise<void> {
    for (const chunk of inChunks(pins))
      await this.db
        .insertInto('pins')
        .values(chunk.map((pin) => ({ ...pin, config: this.config })))
        .onConflict((conflict) =>
          conflict.columns(['config', 'server', 'tool']).doUpdateSet((e) => ({ seen: e.ref('excluded.seen') })),
        )
        .execute();
  }

  changed(): Promise<Pin[]> {
    return this.db
      .selectFrom('pins')
      .select(['server', 'tool', 'approved', 'seen'])
      .where('config', '=', this.config)
      .where('seen', '!=', '')
      .whereRef('seen', '!=', 'approved')
      .orderBy('server')
      .orderBy('tool')
      .execute();
  }

  /** Approves the very definition that was read, and not one that has come since. */
  async approve({ server, tool, seen }: Pin): Promise<void> {
    await this.db
      .updateTable('pins')
      .set({ approved: seen })
      .where((e) => e.and({ config: this.config, server, tool }))
      .execute();
  }
}

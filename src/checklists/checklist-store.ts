import { sql } from 'kysely';
import { formatSize } from '../config/units.js';
import { inChunks } from '../store/open-store.js';
import type { Database, Tables } from '../store/tables.js';

export interface Change {
  at: string;
  by: string;
  what: string;
}

/** What a change to a run did, and who did it. */
export interface Changes {
  by: string;
  changes: string[];
}

const SMALL_CHANGE = 256;

/** Runs of checklists, as JSON, with all that was ever done to each. A write is committed before it resolves. */
export class ChecklistStore<Run> {
  /** `largest` bounds a run, the changes of one write, and the history that is read at once. */
  constructor(
    private readonly db: Database,
    private readonly largest = Infinity,
  ) {}

  async create(id: string, run: Run, caller: string, made: Changes): Promise<void> {
    const text = JSON.stringify(run);
    this.#limit('The checklist would be', text.length);
    await this.db.transaction().execute(async (db) => {
      await db.insertInto('checklists').values({ id, run: text, version: 1, updated_at: Date.now() }).execute();
      await note(db, id, caller, made);
    });
  }

  async read(id: string): Promise<Run | undefined> {
    const row = await this.db.selectFrom('checklists').select('run').where('id', '=', id).executeTakeFirst();
    return row && (JSON.parse(row.run) as Run);
  }

  /** `change` works on the run while no other process can, and if it throws nothing is kept. */
  async change(
    id: string,
    caller: string,
    change: (run: Run) => Changes,
  ): Promise<(Changes & { run: Run }) | undefined> {
    return this.db.transaction().execute(async (db) => {
      // The update takes the row's lock.
      const row = await db
        .updateTable('checklists')
        .set((e) => ({ version: e('version', '+', 1), updated_at: Date.now() }))
        .where('id', '=', id)
        .returning('run')
        .executeTakeFirst();
      if (!row) return undefined;
      const run = JSON.parse(row.run) as Run;
      const made = change(run);
      const text = JSON.stringify(run);
      // One that is over the limit already can still be worked through, as long as it grows only a little.
      if (row.run.length <= this.largest || text.length > row.run.length + SMALL_CHANGE)
        this.#limit('The checklist would be', text.length);
      this.#limit(
        'These changes would be',
        made.changes.reduce((sum, { length }) => sum + length, 0),
      );
      await db.updateTable('checklists').set({ run: text }).where('id', '=', id).execute();
      await note(db, id, caller, made);
      return { ...made, run };
    });
  }

  /** Oldest first. */
  async history(id: string, latest: number): Promise<Change[]> {
    const changes = this.db
      .selectFrom('checklist_changes')
      .where('checklist', '=', id)
      .orderBy('id', 'desc')
      .limit(latest);
    const sizes = await changes.select(sql<number>`length(what)`.as('size')).execute();
    this.#limit(
      'That much history is',
      sizes.reduce((sum, { size }) => sum + size, 0),
    );
    const rows = await changes.selectAll().execute();
    return rows.reverse().map(({ at, who, what }) => ({ at: new Date(at).toISOString(), by: who, what }));
  }

  /** The runs that a caller has started or changed, or else all, newest first. They are read one at a time, and only what `summarise` gives is kept. */
  async of<Summary>(
    caller: string | undefined,
    limit: number,
    summarise: (entry: { id: string; run: Run; updated: string }) => Summary,
  ): Promise<Summary[]> {
    const rows = await this.db
      .selectFrom('checklists')
      .select(['id', 'updated_at'])
      .$if(caller !== undefined, (all) =>
        all.where('id', 'in', (e) =>
          e
            .selectFrom('checklist_changes')
            .select('checklist')
            .where('caller', '=', caller ?? ''),
        ),
      )
      .orderBy('updated_at', 'desc')
      .limit(limit)
      .execute();
    const summaries = [];
    for (const { id, updated_at } of rows) {
      const run = await this.read(id);
      if (run) summaries.push(summarise({ id, run, updated: new Date(updated_at).toISOString() }));
    }
    return summaries;
  }

  async versions(ids: readonly string[]): Promise<Pick<Tables['checklists'], 'id' | 'version'>[]> {
    const read = (some: string[]) =>
      this.db.selectFrom('checklists').select(['id', 'version']).where('id', 'in', some).execute();
    return (await Promise.all(inChunks(ids).map(read))).flat();
  }

  #limit(what: string, size: number): void {
    if (size > this.largest)
      throw new Error(`${what} over the limit of ${formatSize(this.largest)} (limits.checklistSize).`);
  }
}

async function note(db: Database, checklist: string, caller: string, { by, changes }: Changes): Promise<void> {
  const rows = changes.map((what) => ({ checklist, at: Date.now(), caller, who: by, what }));
  for (const chunk of inChunks(rows)) await db.insertInto('checklist_changes').values(chunk).execute();
}

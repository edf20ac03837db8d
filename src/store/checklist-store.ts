import { inChunks } from './open-store.js';
import type { Database, Tables } from './tables.js';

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

/** Runs of checklists, as JSON, with all that was ever done to each. A write is committed before it resolves. */
export class ChecklistStore<Run> {
  constructor(private readonly db: Database) {}

  async create(id: string, run: Run, caller: string, made: Changes): Promise<void> {
    await this.db.transaction().execute(async (db) => {
      await db
        .insertInto('checklists')
        .values({ id, run: JSON.stringify(run), version: 1, updated_at: Date.now() })
        .execute();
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
      await db
        .updateTable('checklists')
        .set({ run: JSON.stringify(run) })
        .where('id', '=', id)
        .execute();
      await note(db, id, caller, made);
      return { ...made, run };
    });
  }

  /** Oldest first. */
  async history(id: string, latest: number): Promise<Change[]> {
    const rows = await this.db
      .selectFrom('checklist_changes')
      .selectAll()
      .where('checklist', '=', id)
      .orderBy('id', 'desc')
      .limit(latest)
      .execute();
    return rows.reverse().map(({ at, who, what }) => ({ at: new Date(at).toISOString(), by: who, what }));
  }

  /** The runs that a caller has started or changed, or else all, newest first. */
  async of(caller: string | undefined, limit: number): Promise<{ id: string; run: Run; updated: string }[]> {
    const rows = await this.db
      .selectFrom('checklists')
      .selectAll()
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
    return rows.map(({ id, run, updated_at }) => ({
      id,
      run: JSON.parse(run) as Run,
      updated: new Date(updated_at).toISOString(),
    }));
  }

  async versions(ids: readonly string[]): Promise<Pick<Tables['checklists'], 'id' | 'version'>[]> {
    const read = (some: string[]) =>
      this.db.selectFrom('checklists').select(['id', 'version']).where('id', 'in', some).execute();
    return (await Promise.all(inChunks(ids).map(read))).flat();
  }
}

async function note(db: Database, checklist: string, caller: string, { by, changes }: Changes): Promise<void> {
  const rows = changes.map((what) => ({ checklist, at: Date.now(), caller, who: by, what }));
  for (const chunk of inChunks(rows)) await db.insertInto('checklist_changes').values(chunk).execute();
}

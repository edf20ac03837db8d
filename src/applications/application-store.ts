import { lock } from '../store/dialects.js';
import { otherMasterKey } from '../store/key-check.js';
import { markChanged } from '../store/revision.js';
import type { Sealer } from '../store/sealer.js';
import type { Database } from '../store/tables.js';

/* These are a stored format: members may be added, and none may change its meaning. */

export type StoredEndpoint = { name: string; url: string; headers?: Record<string, string> | undefined } & (
  | { type: 'mcp'; transport?: 'http' | 'sse' | undefined }
  | {
      type: 'rest';
      method: string;
      description?: string | undefined;
      inputSchema?: Record<string, unknown> | undefined;
    }
  | { type: 'openapi'; document: Record<string, unknown> }
);

export interface StoredEnvironment {
  name: string;
  healthUrl?: string | undefined;
  endpoints: StoredEndpoint[];
}

export interface StoredApplication {
  name: string;
  description?: string | undefined;
  allowedHosts: string[];
  environments: StoredEnvironment[];
}

/** Teams' applications. They are sealed, since their endpoints' headers hold credentials. */
export class ApplicationStore {
  constructor(
    private readonly db: Database,
    private readonly sealer: Sealer,
  ) {}

  /** One that another master key sealed is left out. If it is the `only` one asked for, that is an error. */
  async list(only?: string): Promise<StoredApplication[]> {
    const all = this.db.selectFrom('applications').selectAll().orderBy('name');
    const rows = await (only === undefined ? all : all.where('name', '=', only)).execute();
    return rows.flatMap(({ name, sealed }) => {
      const application = this.sealer.open(sealed, name) as StoredApplication | undefined;
      if (!application && only !== undefined) throw otherMasterKey(`The application "${name}"`);
      return application ?? [];
    });
  }

  /** `change` works while no other process can, and if it throws nothing is kept. Giving nothing removes the application. */
  async change(
    name: string,
    change: (now: StoredApplication | undefined, transaction: Database) => Promise<StoredApplication | undefined>,
  ): Promise<void> {
    await this.db.transaction().execute(async (db) => {
      await lock(db, `application ${name}`);
      const next = await change((await new ApplicationStore(db, this.sealer).list(name))[0], db);
      await db.deleteFrom('applications').where('name', '=', name).execute();
      if (next)
        await db
          .insertInto('applications')
          .values({ name, sealed: this.sealer.seal(next, name) })
          .execute();
      await markChanged(db);
    });
  }
}

import type { Selectable } from 'kysely';
import { lock } from './dialects.js';
import { inChunks } from './open-store.js';
import type { Database, Tables } from './tables.js';

export type ServerLogEntry = Selectable<Tables['server_journal']>;
type Kind = ServerLogEntry['kind'];

/** How many entries of each kind are kept for a server. */
const KEPT: Record<Kind, number> = { output: 5000, state: 200 };
const FLUSH_AFTER = 200;
const MOST_WAITING = 10_000;

/** What servers printed and the states that they went through, from every process on this store. */
export class ServerLogStore {
  #waiting: Omit<ServerLogEntry, 'id'>[] = [];
  #timer: NodeJS.Timeout | undefined;
  #flushing = Promise.resolve();

  constructor(private readonly db: Database) {}

  add(server: string, kind: Kind, text: string): void {
    if (this.#waiting.length < MOST_WAITING)
      this.#waiting.push({ at: Date.now(), server, kind, text: text.replaceAll('\0', '') });
    this.#timer ??= setTimeout(() => void this.flush(), FLUSH_AFTER).unref();
  }

  /** Entries that cannot be stored are dropped. They have been in the log already. */
  flush(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    return (this.#flushing = this.#flushing.then(() => this.#write(this.#waiting.splice(0))).catch(() => undefined));
  }

  /** The newest `limit` entries after the one with id `after`, oldest first. */
  async read({
    server,
    kind,
    after = 0,
    limit,
  }: {
    server?: string | undefined;
    kind?: Kind;
    after?: number;
    limit: number;
  }): Promise<ServerLogEntry[]> {
    let query = this.db.selectFrom('server_journal').selectAll().where('id', '>', after);
    if (server !== undefined) query = query.where('server', '=', server);
    if (kind !== undefined) query = query.where('kind', '=', kind);
    return (await query.orderBy('id', 'desc').limit(limit).execute()).reverse();
  }

  async #write(entries: Omit<ServerLogEntry, 'id'>[]): Promise<void> {
    if (entries.length === 0) return;
    await this.db.transaction().execute(async (db) => {
      // Ids then appear in their order, which a reader that follows them counts on.
      await lock(db, 'journal');
      for (const chunk of inChunks(entries)) await db.insertInto('server_journal').values(chunk).execute();
      for (const { server, kind } of new Map(
        entries.map((entry) => [`${entry.kind} ${entry.server}`, entry]),
      ).values()) {
        const own = db.selectFrom('server_journal').select('id').where('server', '=', server).where('kind', '=', kind);
        const newestToGo = own.orderBy('id', 'desc').limit(1).offset(KEPT[kind]);
        await db
          .deleteFrom('server_journal')
          .where('server', '=', server)
          .where('kind', '=', kind)
          .where('id', '<=', newestToGo)
          .execute();
      }
    });
  }
}

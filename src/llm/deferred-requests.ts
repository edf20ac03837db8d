import { randomBytes } from 'node:crypto';
import { lock } from '../store/dialects.js';
import { otherMasterKey } from '../store/key-check.js';
import type { Sealer } from '../store/sealer.js';
import type { Database } from '../store/tables.js';

export type Collected = { status: 'queued' } | { status: 'done' | 'failed'; outcome: object };

export interface Claimed {
  id: string;
  caller: string;
  request: unknown;
  attempts: number;
}

/** Model requests that wait for a backend, and their answers. Both are the user's text, so both are stored encrypted. */
export class DeferredRequests {
  /** Those that are left to a process with the master key that sealed them. */
  readonly #unreadable = new Set<string>();

  constructor(
    private readonly db: Database,
    private readonly sealer: Sealer,
    /** A request is answered only under the configuration, and so the policy, that it was made under. */
    private readonly config: string,
  ) {}

  /** Gives the id once the request is stored, or nothing if the caller has `limit` waiting. */
  async add(caller: string, request: object, ttl: number, limit: number): Promise<string | undefined> {
    const id = randomBytes(12).toString('hex');
    const now = Date.now();
    return this.db.transaction().execute(async (db) => {
      await lock(db, 'deferred requests');
      await db.deleteFrom('deferred_requests').where('expires_at', '<', now).execute();
      const waiting = await db
        .selectFrom('deferred_requests')
        .select((e) => e.fn.countAll<number>().as('count'))
        .where('caller', '=', caller)
        .where('status', '=', 'queued')
        .executeTakeFirst();
      if ((waiting?.count ?? 0) >= limit) return undefined;
      const expires = Math.min(now + ttl, Number.MAX_SAFE_INTEGER);
      await db
        .insertInto('deferred_requests')
        .values({
          id,
          config: this.config,
          caller,
          status: 'queued',
          sealed: this.sealer.seal(request, id),
          attempts: 0,
          due_at: now,
          expires_at: expires,
        })
        .execute();
      return id;
    });
  }

  async collect(id: string, caller: string): Promise<Collected | undefined> {
    const row = await this.db
      .selectFrom('deferred_requests')
      .select(['status', 'sealed'])
      .where('id', '=', id)
      .where('caller', '=', caller)
      .where('expires_at', '>', Date.now())
      .executeTakeFirst();
    return (
      row &&
      (row.status === 'queued'
        ? { status: row.status }
        : { status: row.status, outcome: this.#open(row.sealed, id) as object })
    );
  }

  /** Takes the request that has been due longest. No other process gets it for `lease`, unless `postpone` extends that. */
  async claim(lease: number, only?: string): Promise<Claimed | undefined> {
    const now = Date.now();
    let due = this.db
      .selectFrom('deferred_requests')
      .selectAll()
      .where('config', '=', this.config)
      .where('status', '=', 'queued')
      .where('due_at', '<=', now)
      .where('expires_at', '>', now);
    if (only !== undefined) due = due.where('id', '=', only);
    if (only === undefined && this.#unreadable.size > 0) due = due.where('id', 'not in', [...this.#unreadable]);
    const row = await due.orderBy('due_at').limit(1).executeTakeFirst();
    if (!row) return undefined;
    const { id, caller, attempts, sealed } = row;
    const request = this.sealer.open(sealed, id);
    if (request === undefined) {
      if (only !== undefined) throw otherMasterKey('This request');
      this.#unreadable.add(id);
      return this.claim(lease);
    }
    const taken = await this.db
      .updateTable('deferred_requests')
      .set({ due_at: now + lease, attempts: attempts + 1 })
      .where('id', '=', id)
      .where('attempts', '=', attempts)
      .executeTakeFirst();
    return taken.numUpdatedRows > 0n ? { id, caller, attempts, request } : undefined;
  }

  async postpone(id: string, wait: number): Promise<void> {
    await this.db
      .updateTable('deferred_requests')
      .set({ due_at: Date.now() + Math.round(wait) })
      .where('id', '=', id)
      .execute();
  }

  async finish(id: string, status: 'done' | 'failed', outcome: object): Promise<void> {
    await this.db
      .updateTable('deferred_requests')
      .set({ status, sealed: this.sealer.seal(outcome, id) })
      .where('id', '=', id)
      .execute();
  }

  #open(sealed: string, id: string): unknown {
    const value = this.sealer.open(sealed, id);
    if (value === undefined) throw otherMasterKey('This request');
    return value;
  }
}

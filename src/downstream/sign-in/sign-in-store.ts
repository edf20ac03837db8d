import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Documents } from '../../store/documents.js';
import type { Sealer } from '../../store/sealer.js';
import type { Database } from '../../store/tables.js';

/** How long a person has to finish a sign-in. */
export const PENDING_LIFETIME = 600_000;
/** After this long a lease's holder is taken for dead. It must outlast a request for tokens. */
const LEASE_LIFETIME = 30_000;
const LEASE_POLL = 50;

/**
 * Sealed documents about sign-ins to servers. `Kept` says what each kind holds. A key is stored only as a digest,
 * since a URL may hold a secret and a state is one.
 */
export class SignInStore<Kept extends { pending: unknown }> {
  readonly #documents: Documents;

  constructor(
    private readonly db: Database,
    private readonly sealer: Sealer,
  ) {
    this.#documents = new Documents(db);
  }

  /** Nothing, too, for what another master key sealed. */
  async read<Kind extends keyof Kept & string>(kind: Kind, key: string): Promise<Kept[Kind] | undefined> {
    const name = this.#name(kind, key);
    const sealed = await this.#documents.read(name);
    return typeof sealed === 'string' ? (this.sealer.open(sealed, name) as Kept[Kind] | undefined) : undefined;
  }

  async write<Kind extends keyof Kept & string>(kind: Kind, key: string, value: Kept[Kind]): Promise<void> {
    const name = this.#name(kind, key);
    await this.#documents.write(name, this.sealer.seal(value, name));
  }

  async remove(kind: keyof Kept & string, key: string): Promise<void> {
    await this.#documents.remove(this.#name(kind, key));
  }

  /** Changes whenever a document of this kind does. */
  async versionOf(kind: keyof Kept & string): Promise<string> {
    const rows = await this.db
      .selectFrom('documents')
      .select('updated_at')
      .where('name', 'like', `sign-in ${kind} %`)
      .orderBy('name')
      .execute();
    return rows.map((row) => row.updated_at).join();
  }

  async addPending(state: string, pending: Kept['pending']): Promise<void> {
    await this.#sweep();
    await this.write('pending', state, pending);
  }

  /** Of all the processes that ask for one state, one gets it. */
  async takePending(state: string): Promise<Kept['pending'] | undefined> {
    await this.#sweep();
    const pending = await this.read('pending', state);
    const { numDeletedRows } = await this.db
      .deleteFrom('documents')
      .where('name', '=', this.#name('pending', state))
      .executeTakeFirstOrThrow();
    return numDeletedRows > 0n ? pending : undefined;
  }

  /** Runs `work` while no other process that shares the database runs any for this key. */
  async withLease<T>(key: string, work: () => Promise<T>): Promise<T> {
    const name = this.#name('lease', key);
    const holder = JSON.stringify(randomUUID());
    while (!(await this.#claim(name, holder))) await sleep(LEASE_POLL);
    try {
      return await work();
    } finally {
      await this.db.deleteFrom('documents').where('name', '=', name).where('value', '=', holder).execute();
    }
  }

  async #claim(name: string, holder: string): Promise<boolean> {
    const claim = { value: holder, updated_at: Date.now() };
    const { numInsertedOrUpdatedRows = 0n } = await this.db
      .insertInto('documents')
      .values({ name, ...claim })
      .onConflict((conflict) =>
        conflict
          .column('name')
          .doUpdateSet(claim)
          .where('documents.updated_at', '<', claim.updated_at - LEASE_LIFETIME),
      )
      .executeTakeFirstOrThrow();
    return numInsertedOrUpdatedRows > 0n;
  }

  async #sweep(): Promise<void> {
    await this.db
      .deleteFrom('documents')
      .where('name', 'like', 'sign-in pending %')
      .where('updated_at', '<', Date.now() - PENDING_LIFETIME)
      .execute();
  }

  #name(kind: string, key: string): string {
    return `sign-in ${kind} ${this.sealer.digest(key)}`;
  }
}

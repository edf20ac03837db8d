import { Documents } from './documents.js';
import { KEY_CHECK, keyCheckOf } from './key-check.js';
import { markChanged } from './revision.js';
import { Sealer } from './sealer.js';
import { Secrets } from './secrets.js';
import type { Database } from './tables.js';

/** One thing that a state folder keeps encrypted. */
export interface SealedItem {
  /** Such as `the application "shop"`. */
  label: string;
  opensWith(masterKey: Buffer): boolean;
  discard: () => Promise<unknown>;
}

/** Everything of lasting worth that a state folder keeps encrypted, read one at a time. */
export async function* sealedItems(db: Database, stateFolder: string): AsyncGenerator<SealedItem> {
  const opener = (purpose: string, sealed: string, bound: string) => (masterKey: Buffer) =>
    new Sealer(masterKey, purpose).open(sealed, bound) !== undefined;

  const secrets = new Secrets(stateFolder, {});
  for (const { name, sealed } of secrets.sealed())
    yield {
      label: `the secret "${name}"`,
      opensWith: opener('secret', sealed, name),
      discard: () => Promise.resolve(secrets.remove(name)),
    };

  for (const { name, sealed } of await db.selectFrom('applications').selectAll().execute())
    yield {
      label: `the application "${name}"`,
      opensWith: opener('application', sealed, name),
      discard: async () => {
        await db.deleteFrom('applications').where('name', '=', name).execute();
        await markChanged(db);
      },
    };

  const documents = new Documents(db);
  const signIns = await db
    .selectFrom('documents')
    .select(['name', 'value'])
    .where('name', 'like', 'sign-in %')
    .where('name', 'not like', 'sign-in lease %')
    .where('name', 'not like', 'sign-in pending %')
    .execute();
  for (const { name, value } of signIns)
    yield {
      label: 'a sign-in to a server',
      opensWith: opener('sign-in', String(JSON.parse(value)), name),
      discard: () => documents.remove(name),
    };

  const unexpired = db.selectFrom('deferred_requests').where('expires_at', '>', Date.now());
  for (const { id } of await unexpired.select('id').execute()) {
    const row = await unexpired.select('sealed').where('id', '=', id).executeTakeFirst();
    if (row)
      yield {
        label: `the deferred request ${id}`,
        opensWith: opener('deferred request', row.sealed, id),
        discard: () => db.deleteFrom('deferred_requests').where('id', '=', id).execute(),
      };
  }

  const check = await documents.read(KEY_CHECK);
  if (check !== undefined)
    yield {
      label: 'the record of the master key',
      opensWith: (masterKey) => keyCheckOf(masterKey) === check,
      discard: () => documents.remove(KEY_CHECK),
    };
}

/** Whether the folder keeps something encrypted, and this key opens none of it. */
export async function isWrongKey(db: Database, stateFolder: string, masterKey: Buffer): Promise<boolean> {
  let isEmpty = true;
  for await (const item of sealedItems(db, stateFolder)) {
    if (item.opensWith(masterKey)) return false;
    isEmpty = false;
  }
  return !isEmpty;
}

/** How many items a key opens, and those that it does not. A folder that was used under two keys has both. */
export async function tryKey(
  db: Database,
  stateFolder: string,
  masterKey: Buffer,
): Promise<{ opened: number; unreadable: Omit<SealedItem, 'opensWith'>[] }> {
  let opened = 0;
  const unreadable = [];
  for await (const item of sealedItems(db, stateFolder)) {
    if (item.opensWith(masterKey)) opened++;
    else unreadable.push({ label: item.label, discard: item.discard });
  }
  return { opened, unreadable };
}

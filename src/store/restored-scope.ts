import { sql } from 'kysely';
import { Documents } from './documents.js';
import type { Database } from './tables.js';

/** The document in which a backup names the configuration that it was made for. */
export const BACKUP_SCOPE = 'backup of';

/** The name of a configuration's trained router. */
export const routerOf = (scope: string): string => `router ${scope}`;

/**
 * Pins, queued requests and a trained router belong to a configuration's path. The first configuration to open a
 * restored backup takes over those of the one that was backed up, wherever its own file is.
 */
export async function adoptRestored(db: Database, scope: string): Promise<void> {
  if ((await new Documents(db).version(BACKUP_SCOPE)) === undefined) return;
  await db.transaction().execute(async (transaction) => {
    const documents = new Documents(transaction);
    const former = await documents.read(BACKUP_SCOPE);
    await documents.remove(BACKUP_SCOPE);
    if (typeof former !== 'string' || former === scope) return;
    // The former configuration keeps its pins too, in case it is still in use.
    await sql`
      insert into pins (config, server, tool, approved, seen)
      select ${scope}, server, tool, approved, seen from pins where config = ${former}
      on conflict do nothing`.execute(transaction);
    await transaction.updateTable('deferred_requests').set({ config: scope }).where('config', '=', former).execute();
    const router = await documents.read(routerOf(former));
    if (router !== undefined && (await documents.version(routerOf(scope))) === undefined)
      await documents.write(routerOf(scope), router);
  });
}

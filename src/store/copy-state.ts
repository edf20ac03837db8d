import { createReadStream, existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { createInterface } from 'node:readline';
import { sql } from 'kysely';
import type { Environment } from '../config/locations.js';
import { UsageError } from '../config/problems.js';
import { copyTables } from './copy-tables.js';
import { CLUSTER_SCOPE, lock } from './dialects.js';
import { Documents } from './documents.js';
import { isDraft } from './file-drafts.js';
import { otherMasterKey } from './key-check.js';
import { loadMasterKey } from './master-key.js';
import { BACKUP_SCOPE } from './restored-scope.js';
import { markChanged } from './revision.js';
import { tryKey } from './sealed-items.js';
import { Secrets } from './secrets.js';
import { storeSecret } from './shared-secrets.js';
import type { Database } from './tables.js';

const AUDIT_ROWS = 500;

/** The key that a state folder was written under. With any other, a copy would hold what nothing could read. */
export async function masterKeyOf(source: Database, folder: string, env: Environment): Promise<Buffer> {
  const keyFile = join(folder, 'master.key');
  const given = env.TRUNKLINE_MASTER_KEY || existsSync(keyFile) ? loadMasterKey(folder, env) : undefined;
  const { opened, unreadable } = await tryKey(source, folder, given?.key ?? Buffer.alloc(32));
  const [first] = unreadable;
  if (first) throw otherMasterKey(opened === 0 ? `The state in ${folder}` : `In ${folder}, ${first.label}`);

  const { key, lasting } = given ?? loadMasterKey(folder, env);
  if (!lasting) throw new UsageError(`The master key in ${folder} cannot be read or saved. Set TRUNKLINE_MASTER_KEY.`);
  // With nothing encrypted to go by, the folder's own key is the one that signed its links and OAuth clients.
  if (opened === 0 && existsSync(keyFile) && !key.equals(loadMasterKey(folder, {}).key))
    throw new UsageError(
      `TRUNKLINE_MASTER_KEY is not the key in ${keyFile}. Set it to that key, or remove the file if it was never used.`,
    );
  return key;
}

/**
 * Copies a state folder, whose database is `source`, into an unused PostgreSQL, all or nothing. `configs` are the
 * files that it may have been used with.
 */
export async function copyIntoPostgres(
  source: Database,
  folder: string,
  target: Database,
  configs: string[],
): Promise<Record<string, number>> {
  const scopes = await scopesToMove(source, configs);
  return target.transaction().execute(async (db) => {
    await lock(db, 'copy');
    await requireUnused(db);
    const counts = await copyTables(source, db, { from: scopes, to: CLUSTER_SCOPE });
    const secrets = new Secrets(folder, {}).sealed();
    for (const secret of secrets) await storeSecret(db, secret);
    await markChanged(db);
    return {
      ...counts,
      secrets: secrets.length,
      files: await storeFiles(join(folder, 'files'), db),
      audit: await storeAudit(join(folder, 'audit.log'), db),
    };
  });
}

/** The configurations whose pins the cluster takes over. If none that is named has any, it takes all, and loses none. */
async function scopesToMove(source: Database, configs: string[]): Promise<string[]> {
  const { rows } = await sql<{ config: string }>`
    select config from pins union select config from deferred_requests`.execute(source);
  const used = rows.map(({ config }) => config);
  const backedUp = await new Documents(source).read(BACKUP_SCOPE);
  if (typeof backedUp === 'string' && used.includes(backedUp)) return [backedUp];
  const named = typeof backedUp === 'string' ? [backedUp, ...configs] : configs;
  return named.some((scope) => used.includes(scope)) ? named : [...named, ...used];
}

/** A second copy would count every call twice. */
async function requireUnused(db: Database): Promise<void> {
  const rows = await Promise.all([
    ...['calls', 'model_calls', 'checklists', 'applications', 'files'].map((table) =>
      sql`select 1 from ${sql.table(table)} limit 1`.execute(db),
    ),
    sql`select 1 from credentials where kind not in ('ticket', 'consent') limit 1`.execute(db),
  ]);
  if (rows.some((each) => each.rows.length > 0))
    throw new Error('That PostgreSQL is in use already. Copy into an empty database.');
}

async function storeFiles(root: string, db: Database): Promise<number> {
  const files = (existsSync(root) ? readdirSync(root, { recursive: true, withFileTypes: true }) : []).filter(
    (each) => each.isFile() && !isDraft(each.name),
  );
  for (const { parentPath, name } of files) {
    const file = join(parentPath, name);
    const steps = relative(root, file).split(sep);
    const folder = steps.splice(0, steps[0] === 'callers' ? 2 : 1).join('/');
    const data = readFileSync(file);
    await db
      .insertInto('files')
      .values({
        folder,
        path: steps.join('/'),
        data,
        size: data.length,
        modified_at: Math.round(statSync(file).mtimeMs),
      })
      .execute();
  }
  return files.length;
}

async function storeAudit(file: string, db: Database): Promise<number> {
  if (!existsSync(file)) return 0;
  const rows: { entry: string }[] = [];
  let count = 0;
  const store = () => db.insertInto('audit').values(rows.splice(0)).execute();
  for await (const entry of createInterface({ input: createReadStream(file) })) {
    if (entry === '') continue;
    count++;
    if (rows.push({ entry }) === AUDIT_ROWS) await store();
  }
  if (rows.length > 0) await store();
  return count;
}

import {
  appendFileSync,
  cpSync,
  createReadStream,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { createInterface } from 'node:readline';
import { sql } from 'kysely';
import type { Environment } from '../config/locations.js';
import { UsageError } from '../config/problems.js';
import { copyTables, pagesOf } from './copy-tables.js';
import { CLUSTER_SCOPE, isPostgres, lock } from './dialects.js';
import { Documents } from './documents.js';
import { KEY_CHECK, keyCheckOf } from './key-check.js';
import { loadMasterKey } from './master-key.js';
import { durable, inChunks, openStore } from './open-store.js';
import { markChanged } from './revision.js';
import { Secrets } from './secrets.js';
import { storeSecret } from './shared-secrets.js';
import type { Database, Tables } from './tables.js';

/** What a state folder holds beside its database, and cannot make again. */
const KEPT = [
  'files',
  'secrets',
  'audit.log',
  'master.key',
  'ssh_host_key',
  'ssh_client_key',
  'pinggy_known_hosts',
  'links',
];

/** The key that a state folder was written under. With any other, a copy would hold secrets that nothing could read. */
export async function masterKeyOf(folder: string, env: Environment): Promise<Buffer> {
  if (!existsSync(join(folder, 'trunkline.db'))) throw new UsageError(`There is no state in ${folder}.`);
  const keyFile = join(folder, 'master.key');
  const [check, secrets] = [
    await withFolder(folder, (db) => new Documents(db).read(KEY_CHECK)),
    new Secrets(folder, env),
  ];
  const names = secrets.list().map(({ name }) => name);
  const wrong = new UsageError(
    `The state in ${folder} was written under another master key. Set TRUNKLINE_MASTER_KEY to it.`,
  );
  if (!env.TRUNKLINE_MASTER_KEY && !existsSync(keyFile) && (check !== undefined || names.length > 0)) throw wrong;
  const { key } = loadMasterKey(folder, env);
  if (existsSync(keyFile) && !key.equals(loadMasterKey(folder, {}).key))
    throw new UsageError(
      `TRUNKLINE_MASTER_KEY is not the key in ${keyFile}, so the secrets could not be read. Set it to that key, or remove the file if it was never used.`,
    );
  const opensSecrets = names.length === 0 || names.some((name) => typeof secrets.get(name) === 'string');
  if (!opensSecrets || (check !== undefined && check !== keyCheckOf(key))) throw wrong;
  return key;
}

/** Copies a state folder into an unused PostgreSQL, all or nothing. The folder is not changed. `configs` are the files that it was used with. */
export async function copyIntoPostgres(
  folder: string,
  target: Database,
  configs: string[],
): Promise<Record<string, number>> {
  const moment = mkdtempSync(join(folder, 'copying-'));
  try {
    await withFolder(folder, (db) => snapshot(db, moment));
    return await withFolder(moment, (source) =>
      target.transaction().execute(async (db) => {
        await lock(db, 'copy');
        await requireUnused(db);
        const counts = await copyTables(source, db, { from: configs, to: CLUSTER_SCOPE });
        const secrets = new Secrets(folder, {}).sealed();
        for (const secret of secrets) await storeSecret(db, secret);
        await markChanged(db);
        return {
          ...counts,
          secrets: secrets.length,
          files: await storeFiles(join(folder, 'files'), db),
          audit: await storeAudit(join(folder, 'audit.log'), db),
        };
      }),
    );
  } finally {
    rmSync(moment, { recursive: true, force: true });
  }
}

/** Writes a state folder, as of one moment, while gateways go on. It appears whole or not at all. */
export async function backUp(
  db: Database,
  stateFolder: string,
  configFile: string,
  destination: string,
): Promise<void> {
  if (existsSync(destination) && readdirSync(destination).length > 0)
    throw new UsageError(`${destination} is not empty.`);
  mkdirSync(dirname(destination), { recursive: true });
  const draft = mkdtempSync(`${destination}.partial-`);
  try {
    const kept = isPostgres(db) ? KEPT.filter((name) => !['files', 'audit.log'].includes(name)) : KEPT;
    for (const name of kept.filter((each) => existsSync(join(stateFolder, each))))
      cpSync(join(stateFolder, name), join(draft, name), { recursive: true, preserveTimestamps: true });
    if (existsSync(configFile)) writeFileSync(join(draft, 'trunkline.yaml'), readFileSync(configFile), { mode: 0o600 });
    if (!isPostgres(db)) await snapshot(db, draft);
    else
      await db
        .transaction()
        .setIsolationLevel('repeatable read')
        .execute((source) => exportTo(draft, source, configFile));
    renameSync(draft, destination);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

async function exportTo(folder: string, source: Database, configFile: string): Promise<void> {
  await withFolder(folder, (target) =>
    target.transaction().execute((db) => copyTables(source, db, { from: [CLUSTER_SCOPE], to: configFile })),
  );
  for (const secret of await source.selectFrom('secrets').selectAll().execute())
    new Secrets(folder, {}).restore(secret);
  for await (const rows of pagesOf<{ entry: string }>(source, 'audit', true))
    appendFileSync(join(folder, 'audit.log'), rows.map(({ entry }) => `${entry}\n`).join(''), { mode: 0o600 });
  for await (const rows of pagesOf<Tables['files']>(source, 'files', false, 1)) {
    for (const { folder: own, path, data, modified_at } of rows) {
      const file = join(folder, 'files', own, path);
      mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
      writeFileSync(file, data, { mode: 0o600 });
      utimesSync(file, new Date(), new Date(modified_at));
    }
  }
}

async function withFolder<T>(folder: string, work: (db: Database) => Promise<T>): Promise<T> {
  const store = await openStore(folder);
  try {
    return await work(durable(store));
  } finally {
    await store.db.destroy();
  }
}

async function snapshot(db: Database, folder: string): Promise<void> {
  const file = join(folder, 'trunkline.db');
  writeFileSync(file, '', { mode: 0o600 });
  await sql`vacuum into ${file}`.execute(db);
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
  const files = (existsSync(root) ? readdirSync(root, { recursive: true, withFileTypes: true }) : []).filter((each) =>
    each.isFile(),
  );
  for (const { parentPath, name } of files) {
    const file = join(parentPath, name);
    const steps = relative(root, file).split(sep);
    const [folder, data] = [steps.splice(0, steps[0] === 'callers' ? 2 : 1).join('/'), readFileSync(file)];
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
  const rows: { entry: string }[] = [];
  if (existsSync(file))
    for await (const entry of createInterface({ input: createReadStream(file) })) rows.push({ entry });
  for (const chunk of inChunks(rows)) await db.insertInto('audit').values(chunk).execute();
  return rows.length;
}

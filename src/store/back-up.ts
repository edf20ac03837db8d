import {
  appendFileSync,
  copyFileSync,
  existsSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  renameSync,
  rmSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { sql } from 'kysely';
import { UsageError } from '../config/problems.js';
import { realPath } from '../config/real-path.js';
import { copyTables, pagesOf } from './copy-tables.js';
import { CLUSTER_SCOPE, isPostgres } from './dialects.js';
import { Documents } from './documents.js';
import { isDraft } from './file-drafts.js';
import { requireKnownSchema } from './migrations.js';
import { withStore } from './open-store.js';
import { BACKUP_SCOPE } from './restored-scope.js';
import { Secrets } from './secrets.js';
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

/** Writes a state folder while gateways go on. It appears whole or not at all, and its database is of one moment. */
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
      copyWhileChanging(realPath(join(stateFolder, name)), join(draft, name));
    if (existsSync(configFile)) writeFileSync(join(draft, 'trunkline.yaml'), readFileSync(configFile), { mode: 0o600 });
    if (isPostgres(db)) {
      await requireKnownSchema(db);
      await db
        .transaction()
        .setIsolationLevel('repeatable read')
        .execute((source) => exportTo(draft, source, configFile));
    } else {
      const file = join(draft, 'trunkline.db');
      writeFileSync(file, '', { mode: 0o600 });
      await sql`vacuum into ${file}`.execute(db);
    }
    await withStore(draft, async (copy) => {
      const documents = new Documents(copy);
      // A restored backup that no configuration has opened yet still names the one that its pins are under.
      if ((await documents.version(BACKUP_SCOPE)) === undefined) await documents.write(BACKUP_SCOPE, configFile);
    });
    renameSync(draft, destination);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

/** Files are replaced and never changed in place, so each is copied whole. What is removed meanwhile is left out. */
function copyWhileChanging(from: string, to: string): void {
  try {
    const stats = lstatSync(from);
    if (stats.isDirectory()) {
      const names = readdirSync(from).filter((name) => !isDraft(name));
      mkdirSync(to, { mode: 0o700 });
      for (const name of names) copyWhileChanging(join(from, name), join(to, name));
    } else if (stats.isSymbolicLink()) {
      symlinkSync(readlinkSync(from), to);
    } else if (stats.isFile()) {
      copyFileSync(from, to);
      utimesSync(to, stats.atime, stats.mtime);
    }
  } catch (error) {
    const { code = '', path } = error as NodeJS.ErrnoException;
    // A file may also have given way to a folder of the same name, or a folder to a file.
    const isGone = ['ENOENT', 'ENOTDIR', 'EISDIR'].includes(code) && path === from && existsSync(dirname(to));
    if (!isGone) throw error;
  }
}

async function exportTo(folder: string, source: Database, configFile: string): Promise<void> {
  await withStore(folder, (target) =>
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

import { join, resolve } from 'node:path';
import { findLocations } from '../../config/locations.js';
import { UsageError } from '../../config/problems.js';
import { realPath } from '../../config/real-path.js';
import { storeUrlOf } from '../../config/store-url.js';
import { AuditLog } from '../../store/audit-log.js';
import { backUp } from '../../store/back-up.js';
import { copyIntoPostgres, masterKeyOf } from '../../store/copy-state.js';
import { isPostgres } from '../../store/dialects.js';
import { OtherMasterKey, otherMasterKey } from '../../store/key-check.js';
import { loadMasterKey } from '../../store/master-key.js';
import { requireKnownSchema } from '../../store/migrations.js';
import { openPostgres } from '../../store/open-postgres.js';
import { durable, withStore } from '../../store/open-store.js';
import { tryKey } from '../../store/sealed-items.js';
import { withSnapshot } from '../../store/snapshot.js';
import { print, printJson, printTable, warn } from '../output.js';
import type { CommonOptions } from '../program.js';
import { withState } from '../with-state.js';

export async function copy({ config, json, from }: CommonOptions & { from?: string }): Promise<void> {
  const locations = findLocations(config, process.env);
  const url = await storeUrlOf(locations, process.env);
  if (!url) throw new UsageError(`First put the PostgreSQL URL in ${locations.configFile}, as "store".`);
  const folder = resolve(from ?? locations.stateFolder);
  const configs = [locations.configFile, join(folder, 'trunkline.yaml')].map(realPath);
  const copied = await withSnapshot(folder, async (source) => {
    await requireKnownSchema(source);
    const masterKey = await masterKeyOf(source, folder, process.env);
    const { db } = await openPostgres(url, { masterKey }).catch((error: unknown) => {
      // A node is told to take the store's key. That is no way out for a copy, whose secrets need their own.
      if (!(error instanceof OtherMasterKey)) throw error;
      throw new UsageError('That PostgreSQL has been used under another master key. Copy into an empty database.');
    });
    return copyIntoPostgres(source, folder, db, configs).finally(() => db.destroy());
  });
  if (json) return printJson({ copied });
  printTable(['TABLE', 'ROWS'], Object.entries(copied));
  const key = process.env.TRUNKLINE_MASTER_KEY ? 'this' : `the key in ${join(folder, 'master.key')} as`;
  print(`\nCopied. Give every node ${key} TRUNKLINE_MASTER_KEY.`);
}

export async function backup({ config, json }: CommonOptions, destination: string): Promise<void> {
  const { stateFolder, configFile } = findLocations(config, process.env);
  const folder = resolve(destination);
  await withState(config, async (store, audit) => {
    const db = durable(store);
    if (!isPostgres(db)) {
      const { opened, unreadable } = await tryKey(db, stateFolder, loadMasterKey(stateFolder, process.env).key);
      if (opened === 0 && unreadable.length > 0) throw otherMasterKey('The stored state');
      for (const { label } of unreadable) warn(`The backup has ${label}, which only another master key opens.`);
    }
    await backUp(db, stateFolder, realPath(configFile), folder);
    audit.add('state backed up', { folder });
  });
  warn(
    process.env.TRUNKLINE_MASTER_KEY
      ? 'TRUNKLINE_MASTER_KEY is not in the backup, and is needed to restore it.'
      : 'The backup holds the master key. Keep it as safe as the secrets.',
  );
  if (json) printJson({ folder });
  else print(`Backed up to ${folder}`);
}

/** Lists what the state folder holds under another master key, and with `yes` deletes it. */
export async function discard({ config, json, yes }: CommonOptions & { yes?: boolean }): Promise<void> {
  const { stateFolder } = findLocations(config, process.env);
  const { key, lasting } = loadMasterKey(stateFolder, process.env);
  if (!lasting) throw new Error(`The master key in ${stateFolder} cannot be read, so nothing was discarded.`);
  const labels = await withStore(stateFolder, async (db) => {
    const { unreadable } = await tryKey(db, stateFolder, key);
    for (const item of yes ? unreadable : []) {
      await item.discard();
      new AuditLog(stateFolder, warn).add('discarded', { item: item.label });
    }
    return unreadable.map(({ label }) => label);
  });
  if (json) return printJson({ unreadable: labels, discarded: yes === true });
  if (labels.length === 0) return print('The master key opens everything that is stored.');
  print(`${yes ? 'Deleted' : 'The master key does not open'}:\n${labels.map((label) => `  ${label}`).join('\n')}`);
  if (!yes) print('If their key is lost, delete them for good with: trunkline state discard --yes');
}

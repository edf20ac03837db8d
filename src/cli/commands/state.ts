import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { findLocations } from '../../config/locations.js';
import { UsageError } from '../../config/problems.js';
import { realPath } from '../../config/real-path.js';
import { storeUrlOf } from '../../config/store-url.js';
import { backUp, copyIntoPostgres, masterKeyOf } from '../../store/copy-state.js';
import { openPostgres, OtherMasterKey } from '../../store/open-postgres.js';
import { durable } from '../../store/open-store.js';
import { print, printJson, printTable, warn } from '../output.js';
import type { CommonOptions } from '../program.js';
import { withState } from '../with-state.js';

export async function copy({ config, json, from }: CommonOptions & { from?: string }): Promise<void> {
  const locations = findLocations(config, process.env);
  const url = await storeUrlOf(locations, process.env);
  if (!url) throw new UsageError(`First put the PostgreSQL URL in ${locations.configFile}, as "store".`);
  const folder = resolve(from ?? locations.stateFolder);
  const keyFile = join(folder, 'master.key');
  const masterKey = await masterKeyOf(folder, process.env);
  const { db } = await openPostgres(url, { masterKey }).catch((error: unknown) => {
    // A node is told to take the store's key. That is no way out for a copy, whose secrets need their own.
    if (!(error instanceof OtherMasterKey)) throw error;
    throw new UsageError('That PostgreSQL has been used under another master key. Copy into an empty database.');
  });
  const copied = await copyIntoPostgres(
    folder,
    db,
    [locations.configFile, join(folder, 'trunkline.yaml')].map(realPath),
  ).finally(() => db.destroy());
  if (json) return printJson({ copied });
  printTable(['TABLE', 'ROWS'], Object.entries(copied));
  print(`\nCopied. Give every node ${existsSync(keyFile) ? `the key in ${keyFile} as` : 'this'} TRUNKLINE_MASTER_KEY.`);
}

export async function backup({ config, json }: CommonOptions, destination: string): Promise<void> {
  const [{ stateFolder, configFile }, folder] = [findLocations(config, process.env), resolve(destination)];
  await withState(config, async (store, audit) => {
    await backUp(durable(store), stateFolder, realPath(configFile), folder);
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

import { findLocations, type Locations } from '../config/locations.js';
import { storeUrlOf } from '../config/store-url.js';
import { AuditLog } from '../store/audit-log.js';
import { loadMasterKey } from '../store/master-key.js';
import { openStore, type Store } from '../store/open-store.js';
import { warn } from './output.js';

/** Opens the store that the configuration names. */
export async function openState(locations: Locations): Promise<Store> {
  const { stateFolder } = locations;
  const url = await storeUrlOf(locations, process.env);
  const store = url
    ? await (
        await import('../store/open-postgres.js')
      ).openPostgres(url, { masterKey: loadMasterKey(stateFolder, process.env).key })
    : await openStore(stateFolder);
  if (store.warning) warn(store.warning);
  return store;
}

/** Runs a command that needs the stored state, and no gateway. */
export async function withState<T>(
  config: string | undefined,
  work: (store: Store, audit: AuditLog) => Promise<T>,
): Promise<T> {
  const locations = findLocations(config, process.env);
  const store = await openState(locations);
  const audit = new AuditLog(locations.stateFolder, warn, store.db);
  try {
    return await work(store, audit);
  } finally {
    await audit.flush();
    await store.db.destroy();
  }
}

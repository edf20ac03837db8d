import { findLocations } from '../config/locations.js';
import { AuditLog } from '../store/audit-log.js';
import { openStore, type Store } from '../store/open-store.js';
import { warn } from './output.js';

/** Runs a command that needs the stored state, and no gateway. */
export async function withState<T>(
  config: string | undefined,
  work: (store: Store, audit: AuditLog) => Promise<T>,
): Promise<T> {
  const { stateFolder } = findLocations(config, process.env);
  const store = await openStore(stateFolder);
  try {
    return await work(store, new AuditLog(stateFolder, warn));
  } finally {
    await store.db.destroy();
  }
}

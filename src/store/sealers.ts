import { isPostgres } from './dialects.js';
import { otherMasterKey } from './key-check.js';
import { isWrongKey } from './sealed-items.js';
import { Sealer } from './sealer.js';
import type { Database } from './tables.js';

/** The purposes whose values are stored. The others seal only what clients and nodes pass around. */
const STORED = new Set(['application', 'sign-in', 'deferred request']);

/**
 * Gives the sealer for each purpose. If the state was written under another master key, those for stored values
 * refuse all work, so that nothing is taken for missing and then written over. `fault` then says so.
 */
export async function sealersFor(
  db: Database,
  stateFolder: string,
  masterKey: Buffer,
): Promise<{ sealer: (purpose: string) => Sealer; fault: string | undefined }> {
  // PostgreSQL does not open at all under another key.
  const isWrong = !isPostgres(db) && (await isWrongKey(db, stateFolder, masterKey).catch(() => false));
  return {
    sealer: (purpose) =>
      isWrong && STORED.has(purpose) ? new RefusingSealer(masterKey, purpose) : new Sealer(masterKey, purpose),
    fault: isWrong ? refusal().message : undefined,
  };
}

const refusal = () => otherMasterKey('The stored state');

class RefusingSealer extends Sealer {
  override seal(): never {
    throw refusal();
  }

  override open(): never {
    throw refusal();
  }
}

import { UsageError } from '../config/problems.js';
import { Sealer } from './sealer.js';

/** The document by which a shared store, and a backup of one, knows its master key. */
export const KEY_CHECK = 'master key check';

export function keyCheckOf(masterKey: Buffer): string {
  return new Sealer(masterKey, KEY_CHECK).digest();
}

/** Something that is stored does not open with the master key in use. */
export class OtherMasterKey extends UsageError {}

export function otherMasterKey(what: string): OtherMasterKey {
  return new OtherMasterKey(
    `${what} was written under another master key. Set TRUNKLINE_MASTER_KEY to that key. If it is lost, run: trunkline state discard`,
  );
}

import { Sealer } from './sealer.js';

/** The document by which a shared store, and a backup of one, knows its master key. */
export const KEY_CHECK = 'master key check';

export function keyCheckOf(masterKey: Buffer): string {
  return new Sealer(masterKey, KEY_CHECK).digest();
}

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { BundledEntry } from './entry-schema.js';

let entries: BundledEntry[] | undefined;

/** The files of `registry/`, which the build has checked and put into one. */
export function bundledEntries(): BundledEntry[] {
  return (entries ??= JSON.parse(
    readFileSync(join(import.meta.dirname, '../registry.json'), 'utf8'),
  ) as BundledEntry[]);
}

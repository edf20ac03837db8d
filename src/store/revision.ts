import { randomUUID } from 'node:crypto';
import { Documents } from './documents.js';
import type { Database } from './tables.js';

/** The document, and the event, that say that the shared configuration, a secret or an application has changed. */
export const REVISION = 'revision';

export function markChanged(db: Database): Promise<void> {
  return new Documents(db).write(REVISION, randomUUID());
}

export function revisionOf(db: Database): Promise<unknown> {
  return new Documents(db).read(REVISION);
}

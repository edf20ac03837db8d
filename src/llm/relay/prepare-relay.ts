import type { ModelRequest } from '../model-request.js';
import type { Budgets } from '../spend/budgets.js';
import { extrasOf } from './extras.js';
import { referencesOf } from './references.js';
import type { Relaying } from './relay-job.js';
import type { StoredObjects } from './stored-objects.js';

export interface RelayParts {
  objects: StoredObjects;
  budgets: Budgets;
  redact: (text: string) => string;
}

/** Checks a client's own request, and gathers what its relay needs. Nothing for a request that came in no vendor's format. */
export async function prepareRelay(
  { original, spender }: ModelRequest,
  { objects, budgets, redact }: RelayParts,
): Promise<Relaying | undefined> {
  if (!original) return undefined;
  const [caller = ''] = spender.callers;
  const extras = extrasOf(original);
  const stored = await objects.resolve(referencesOf(original), { id: caller, admin: original.byAdmin });
  return {
    original,
    extras,
    stored,
    redact,
    isLimited: (backend) => budgets.limits(spender, backend),
    recordStored: (ids, object) => objects.record(ids, { ...object, caller }),
  };
}

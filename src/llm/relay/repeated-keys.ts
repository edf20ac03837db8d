import { endOfString } from '../../protocol/parsed-size.js';
import { RawObject } from '../../protocol/raw-object.js';
import type { Json } from './original.js';

const COLON = 0x3a;
const SPACE = 0x20;

/**
 * The body with nothing in it that our checks did not see. They read `value`, which has only the last of a key that is
 * repeated, so a body that repeats one at any depth is written again.
 */
export function withoutRepeatedKeys(body: RawObject, value: Json): RawObject {
  return keysInText(body.toString()) === keysInValue(value) ? body : RawObject.from(value);
}

/** The text must be valid JSON. */
function keysInText(json: string): number {
  let count = 0;
  let start = json.indexOf('"');
  while (start >= 0) {
    let next = endOfString(json, start) + 1;
    while (json.charCodeAt(next) <= SPACE) next++;
    if (json.charCodeAt(next) === COLON) count++;
    start = json.indexOf('"', next);
  }
  return count;
}

function keysInValue(value: unknown): number {
  if (typeof value !== 'object' || value === null) return 0;
  const members: unknown[] = Array.isArray(value) ? value : Object.values(value);
  let count = Array.isArray(value) ? 0 : members.length;
  for (const member of members) count += keysInValue(member);
  return count;
}

import { parseWithinLimit } from './parsed-size.js';
import { isRecord } from './raw-object.js';

/** The same text for JSON that differs only in how it is written, such as in the order of its keys. */
export function canonicalJson(text: string, indent?: number): string {
  const sorted = (_: string, value: unknown) =>
    isRecord(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;
  return JSON.stringify(parseWithinLimit(text), sorted, indent);
}

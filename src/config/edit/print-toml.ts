import { isRecord } from '../../protocol/raw-object.js';

/** A table's header line and its keys. */
export function printTomlTable(header: string, values: Record<string, unknown>): string {
  return [header, ...printPairs(values), ''].join('\n');
}

export function printTomlKey(path: readonly string[]): string {
  return path.map((key) => (/^[\w-]+$/.test(key) ? key : printTomlValue(key))).join('.');
}

/** A value on one line. */
export function printTomlValue(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(printTomlValue).join(', ')}]`;
  if (value instanceof Date) return value.toISOString();
  if (isRecord(value)) {
    const pairs = printPairs(value);
    return pairs.length === 0 ? '{}' : `{ ${pairs.join(', ')} }`;
  }
  if (typeof value === 'number') return String(value).replace('Infinity', 'inf').replace('NaN', 'nan');
  return JSON.stringify(value).replaceAll('\x7f', '\\u007f');
}

/** TOML has no null, so such a key is left out. */
function printPairs(values: Record<string, unknown>): string[] {
  return Object.entries(values)
    .filter(([, value]) => value !== undefined && value !== null)
    .map(([key, value]) => `${printTomlKey([key])} = ${printTomlValue(value)}`);
}

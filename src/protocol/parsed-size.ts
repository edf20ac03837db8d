import { formatSize } from '../config/units.js';
import { heapSize } from '../lifetime/heap-size.js';
import { ErrorCode, overLimit, type RpcError } from './rpc-error.js';

/* About what V8 takes for each part of a parsed value, in bytes. */
const CONTAINER = 48;
const ENTRY = 16;
const KEY = 32;
const STRING = 24;

const LEAST_DEFAULT = 64 * 2 ** 20;
let configured: number | undefined;

/** Like the heap that it protects, the limit is the whole process's. */
export function setParsedSizeLimit(bytes: number | undefined): void {
  configured = bytes;
}

export function parsedSizeLimit(): number {
  return configured ?? Math.max(LEAST_DEFAULT, heapSize() / 8);
}

/** Whether text of this length is within the limit whatever it holds, and so need not be measured. */
export function isSurelyParsable(length: number): boolean {
  return length * CONTAINER <= (configured ?? LEAST_DEFAULT);
}

export function overParsedSize(): RpcError {
  return overLimit(
    `The JSON has too many values: parsed, they would take over ${formatSize(parsedSizeLimit())}`,
    'limits.parsedSize',
    ErrorCode.invalidParams,
  );
}

/** `JSON.parse`, for text that a peer wrote. Three bytes of `{},` take twenty times that once parsed. */
export function parseWithinLimit(text: string, revive?: (key: string, value: unknown) => unknown): unknown {
  if (!isSurelyParsable(text.length) && parsedSizeOf(text, parsedSizeLimit()) > parsedSizeLimit())
    throw overParsedSize();
  return JSON.parse(text, revive);
}

/** The memory that the values in JSON text would take, beside their characters. It stops counting past `most`. */
export function parsedSizeOf(text: string, most = Infinity): number {
  let size = 0;
  for (let index = 0; index < text.length && size <= most; index++) {
    const character = text[index];
    if (character === '"') {
      size += STRING;
      index = endOfString(text, index);
    } else if (character === ',') size += ENTRY;
    else if (character === ':') size += KEY;
    else if (character === '{' || character === '[') size += CONTAINER;
  }
  return size;
}

/** Where the JSON string that opens at `start` closes, or the text's length if it never does. */
export function endOfString(text: string, start: number): number {
  for (let quote = text.indexOf('"', start + 1); quote >= 0; quote = text.indexOf('"', quote + 1)) {
    let backslashes = 0;
    while (text[quote - 1 - backslashes] === '\\') backslashes++;
    if (backslashes % 2 === 0) return quote;
  }
  return text.length;
}

import { isUtf8 } from 'node:buffer';
import type { IncomingHttpHeaders } from 'node:http';
import type { RawObject } from './raw-object.js';
import { ErrorCode, RpcError } from './rpc-error.js';

/** A tool's argument that `x-mcp-header` sends as a header too. */
export interface MirroredArgument {
  header: string;
  path: string[];
}

/** Header names in lower case, each with the value in the body that it must repeat. */
export type Mirror = [header: string, value: string | number | boolean | undefined][];

const NAMED_BY = new Map([
  ['tools/call', 'name'],
  ['prompts/get', 'name'],
  ['resources/read', 'uri'],
  ['tasks/get', 'taskId'],
  ['tasks/update', 'taskId'],
  ['tasks/cancel', 'taskId'],
]);

const ENCODED = /^=\?base64\?(.*)\?=$/;
const BASE64 = /^(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$/;
const PLAIN = /^(?![ \t])[\x20-\x7e\t]*(?<![ \t])$/;

export function requestMirror(method: string, params: RawObject): Mirror {
  const key = NAMED_BY.get(method);
  const name = key && params.string(key);
  const mirror: Mirror = [['mcp-method', method]];
  if (name !== undefined) mirror.push(['mcp-name', name]);
  return mirror;
}

export function argumentMirror(mirrored: readonly MirroredArgument[], params: RawObject): Mirror {
  return mirrored.map(({ header, path }) => {
    const parent = path.slice(0, -1).reduce((object, key) => object?.object(key), params.object('arguments'));
    const value = parent?.get(path.at(-1) ?? '');
    const primitive = typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean';
    return [`mcp-param-${header.toLowerCase()}`, primitive ? value : undefined];
  });
}

export function toHeaders(mirror: Mirror): Record<string, string> {
  const headers: Record<string, string> = {};
  for (const [header, value] of mirror) {
    if (value === undefined) continue;
    const text = String(value);
    const safe = PLAIN.test(text) && !ENCODED.test(text);
    headers[header] = safe ? text : `=?base64?${Buffer.from(text).toString('base64')}?=`;
  }
  return headers;
}

/** Throws unless the headers say what the body says, since something before us may have trusted them. */
export function checkHeaders(mirror: Mirror, headers: IncomingHttpHeaders): void {
  for (const [header, expected] of mirror) {
    const sent = headers[header];
    if (sent === undefined) {
      if (expected !== undefined) throw headerMismatch(`the ${header} header is missing`);
      continue;
    }
    const value = decode(String(sent));
    const matches =
      typeof expected === 'number'
        ? /^-?\d/.test(value ?? '') && Number(value) === expected
        : expected !== undefined && value === String(expected);
    if (!matches) throw headerMismatch(`the ${header} header does not match the body`);
  }
}

export function headerMismatch(why: string): RpcError {
  return new RpcError(ErrorCode.headerMismatch, `Header mismatch: ${why}.`);
}

function decode(value: string): string | undefined {
  const encoded = ENCODED.exec(value)?.[1];
  if (encoded === undefined) return PLAIN.test(value) ? value : undefined;
  const bytes = Buffer.from(encoded, 'base64');
  return BASE64.test(encoded) && isUtf8(bytes) ? bytes.toString() : undefined;
}

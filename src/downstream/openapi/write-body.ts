import { randomUUID } from 'node:crypto';
import { unescape } from 'node:querystring';
import { imageTypeOf } from '../../protocol/image-type.js';
import { splitArray } from '../../protocol/raw-object.js';
import { isConcreteType, isJsonType } from './media-types.js';
import type { Body } from './read-body.js';
import { entriesOf, joinPairs, percentEncode, plainText, toPairs, verbatim, type Pair } from './styles.js';

interface Part {
  name: string;
  bytes: Buffer;
  type?: string | undefined;
  filename?: string;
}

/** The usual name of the part, for a document that gives none. */
const UNNAMED_FILE = 'file';

/** `json` is the body as the model gave it. */
export function writeBody(body: Body, json: string): { type: string; bytes: Buffer } {
  const type = body.mediaType;
  switch (body.kind) {
    case 'json': {
      const patch = body.patches?.[json.startsWith('[') ? 'list' : 'merge'];
      return { type: patch?.type ?? type, bytes: Buffer.from(json) };
    }
    case 'text':
      return { type: type.replace(/charset=[^;]*/i, 'charset=utf-8'), bytes: Buffer.from(plainText(json)) };
    case 'binary': {
      const file = readFile('the body', json);
      return { type: type === 'application/octet-stream' ? (file.type ?? type) : type, bytes: file.bytes };
    }
    case 'form': {
      const pairs = fieldsOf(json).flatMap((field) => formPairs(body, field));
      return { type, bytes: Buffer.from(joinPairs(pairs, '&')) };
    }
    case 'multipart':
      if (body.file && !json.startsWith('{')) return multipart(fileParts(UNNAMED_FILE, json, undefined));
      return multipart(fieldsOf(json).flatMap((field) => partsOf(body, field)));
  }
}

function fieldsOf(json: string): Pair[] {
  if (!json.startsWith('{')) throw new Error('the body must be an object, with one member for each field of the form');
  return entriesOf(json) ?? [];
}

/** With no style, each item of a list is a field of its own, and an object is JSON. */
function valuesOf(json: string, contentType: string | undefined): string[] {
  if (isJsonType(contentType ?? '')) return [json];
  return (json.startsWith('[') ? splitArray(json) : [json]).filter((item) => item !== 'null');
}

function formPairs(body: Body, [name, json]: Pair): Pair[] {
  const { styled, contentType } = body.encodings.get(name) ?? {};
  if (styled) return toPairs(styled, json, percentEncode);
  const text = isJsonType(contentType ?? '') ? verbatim : plainText;
  return valuesOf(json, contentType).map((value) => [percentEncode(name), percentEncode(text(value))]);
}

function partsOf(body: Body, [name, json]: Pair): Part[] {
  const { styled, contentType } = body.encodings.get(name) ?? {};
  if (body.fields.get(name)?.file) return fileParts(name, json, contentType);
  if (styled) return toPairs(styled, json, verbatim).map(([key, text]) => ({ name: key, bytes: Buffer.from(text) }));
  return valuesOf(json, contentType).map((value) => {
    const type = contentType ?? (/^[[{]/.test(value) ? 'application/json' : undefined);
    return { name, type, bytes: Buffer.from(isJsonType(type ?? '') ? value : plainText(value)) };
  });
}

function fileParts(name: string, json: string, contentType: string | undefined): Part[] {
  return valuesOf(json, undefined).map((value) => {
    const { bytes, type, filename } = readFile(`"${name}"`, value);
    const image = imageTypeOf(bytes);
    return {
      name,
      bytes,
      type: type ?? image ?? contentType ?? 'application/octet-stream',
      filename: filename ?? (image ? image.replace('image/', `${name}.`) : name),
    };
  });
}

/** Base64, bare or as a data URL, which can also give the type and a `name`. */
function readFile(what: string, json: string): { bytes: Buffer; type?: string; filename?: string } {
  const text = plainText(json);
  const [prefix = '', head = ''] = /^data:([^,]*);base64,/.exec(text) ?? [];
  const data = text.slice(prefix.length).replace(/[\r\n]/g, '');
  // Node's decoder skips what it does not know, and would make garbage of plain text.
  const isBase64 = !/[^\w+/-]/.test(data.replace(/==?$/, '')) && data.length % 4 !== 1;
  if (!json.startsWith('"') || !isBase64) throw new Error(`${what} must be bytes in base64`);
  const [type = '', ...parameters] = head.split(';');
  const name = parameters.find((parameter) => parameter.startsWith('name='))?.slice('name='.length);
  return {
    bytes: Buffer.from(data, 'base64'),
    ...(isConcreteType(type) && { type }),
    ...(name && { filename: unescape(name) }),
  };
}

function multipart(parts: Part[]): { type: string; bytes: Buffer } {
  const boundary = randomUUID();
  const quote = (text: string) => `"${text.replace(/["\\\p{Cc}]/gu, percentEncode)}"`;
  const pieces = parts.flatMap(({ name, filename, type, bytes }) => {
    const disposition = `form-data; name=${quote(name)}${filename === undefined ? '' : `; filename=${quote(filename)}`}`;
    const head = `--${boundary}\r\nContent-Disposition: ${disposition}\r\n${type ? `Content-Type: ${type}\r\n` : ''}\r\n`;
    return [Buffer.from(head), bytes, Buffer.from('\r\n')];
  });
  return {
    type: `multipart/form-data; boundary=${boundary}`,
    bytes: Buffer.concat([...pieces, Buffer.from(`--${boundary}--\r\n`)]),
  };
}

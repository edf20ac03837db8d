import type { RawObject } from '../../protocol/raw-object.js';

/** A body, and the bytes that it was read from. */
export interface Source {
  body: RawObject;
  bytes: Buffer;
}

/** Below this length, a member is encoded as fast as it is found. */
const LONG = 4096;

/** The JSON of a changed body. Its long members that did not change are copied as bytes, since encoding them is slow. */
export function bodyBytes(body: RawObject, source: Source): Buffer | string {
  const originals = longMembersOf(source);
  if (!originals?.size) return body.toString();
  const pieces = body.keys().flatMap((key, index) => {
    const text = body.raw(key) as string;
    const original = text === source.body.raw(key) ? originals.get(key) : undefined;
    return [Buffer.from(`${index === 0 ? '{' : ','}${JSON.stringify(key)}:`), original ?? Buffer.from(text)];
  });
  return Buffer.concat([...pieces, Buffer.from('}')]);
}

/** Nothing unless the source is compact. White space, a repeated key or a needless escape would each make it longer. */
function longMembersOf({ body, bytes }: Source): Map<string, Buffer> | undefined {
  const members = new Map<string, Buffer>();
  let end = 0;
  for (const key of body.keys()) {
    const text = body.raw(key) as string;
    const start = end + Buffer.byteLength(`,${JSON.stringify(key)}:`);
    end = start + Buffer.byteLength(text);
    if (text.length >= LONG) members.set(key, bytes.subarray(start, end));
  }
  return end + '}'.length === bytes.length ? members : undefined;
}

import type { RawObject } from '../../protocol/raw-object.js';

/** A body, and the bytes that it was read from. */
export interface Source {
  body: RawObject;
  bytes: Buffer;
  /** The length of those bytes as text. */
  length: number;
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
function longMembersOf({ body, bytes, length }: Source): Map<string, Buffer> | undefined {
  const members = body.keys().map((key) => ({ key, head: `,${JSON.stringify(key)}:`, text: body.raw(key) as string }));
  const total = (measure: (member: (typeof members)[number]) => number) =>
    members.reduce((sum, member) => sum + measure(member), '}'.length);
  if (total(({ head, text }) => head.length + text.length) !== length) return undefined;

  // The longest is not measured, since it has the bytes that the others leave.
  const [longest] = members.toSorted((a, b) => b.text.length - a.text.length);
  const sizes = new Map(members.map((member) => [member, member === longest ? 0 : Buffer.byteLength(member.text)]));
  const rest = bytes.length - total((member) => Buffer.byteLength(member.head) + (sizes.get(member) as number));
  const found = new Map<string, Buffer>();
  let end = 0;
  for (const [member, size] of sizes) {
    const start = end + Buffer.byteLength(member.head);
    end = start + (member === longest ? rest : size);
    if (member.text.length >= LONG) found.set(member.key, bytes.subarray(start, end));
  }
  return found;
}

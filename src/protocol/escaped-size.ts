const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const FIRST_PRINTABLE = 0x20;
/** `\b`, `\t`, `\n`, `\f` and `\r`. Any other control character is written as `\u0000` is. */
const SHORT_ESCAPES = [0x08, 0x09, 0x0a, 0x0c, 0x0d];

/** The bytes that a text takes as a JSON string. That may be six times its own, so measure it before writing it. */
export function escapedSizeOf(text: string): number {
  let size = Buffer.byteLength(text) + '""'.length;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code === QUOTE || code === BACKSLASH) size += 1;
    else if (code < FIRST_PRINTABLE) size += SHORT_ESCAPES.includes(code) ? 1 : 5;
  }
  return size;
}

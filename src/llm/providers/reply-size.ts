import { isSurelyParsable, overParsedSize, parsedSizeLimit, parsedSizeOf } from '../../protocol/parsed-size.js';

/** The libraries copy a reply as they check it, and keep a complaint for each value that does not fit. */
const CHECKING_COST = 4;
/** Embeddings are millions of plain numbers, which cost little to check. */
const EMBEDDINGS = /embed/i;

const latin1 = (bytes: Uint8Array) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('latin1');

/** The providers' libraries parse whatever they are given, so a reply is measured before they get it. */
export function requireParsableReply(bytes: Uint8Array, path: string): void {
  if (isSurelyParsable(bytes.length * CHECKING_COST)) return;
  const most = parsedSizeLimit() / (EMBEDDINGS.test(path) ? 1 : CHECKING_COST);
  if (parsedSizeOf(latin1(bytes), most) > most) throw overParsedSize();
}

/** The same for a stream, whose events are parsed one at a time. */
export async function* parsableEvents(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let size = 0;
  for await (const chunk of chunks) {
    const text = latin1(chunk);
    // A chunk may begin inside a string, so what is inside strings counts too.
    size += parsedSizeOf(text.replaceAll('"', ''));
    if (size * CHECKING_COST > parsedSizeLimit()) throw overParsedSize();
    if (/\n\r?\n/.test(text)) size = 0;
    yield chunk;
  }
}

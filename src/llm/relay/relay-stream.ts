import { recordOf } from '../../protocol/loose-values.js';
import { parseWithinLimit } from '../../protocol/parsed-size.js';
import type { Reading } from './reading.js';
import { sseEvents } from './sse-events.js';
import { ReplyError, type ReplyReader } from './wire.js';

export interface Streaming {
  reader: ReplyReader;
  reading: Reading;
  /** Takes the text of whole events. `isFailure` marks the vendor's own error, after which nothing follows. */
  send: (text: string, isFailure: boolean) => Promise<void> | undefined;
  /** Called for each chunk once the answer has begun, with the tokens that it brought. */
  onProgress: (outputTokens: number) => void;
  /** Called once, and waited for, before the client can tell that the answer is complete. */
  beforeEnd: () => Promise<void> | undefined;
  redact: (text: string) => string;
}

/** A stream that opens with more than this is passed on, though it has said nothing that we know. */
const LONGEST_OPENING = 1024 * 1024;

/** Passes a stream on as it comes. Its opening is held until the first token, so that another backend can still take over. */
export async function relayStream(
  chunks: AsyncIterable<Uint8Array>,
  { reader, reading, send, onProgress, beforeEnd, redact }: Streaming,
): Promise<void> {
  let held = '';
  let hasEnded = false;
  let counted: number | undefined;
  const hasBegun = () =>
    reading.outputTokens > 0 || reading.finish !== undefined || counted !== undefined || held.length > LONGEST_OPENING;
  const report = () => {
    onProgress(reading.outputTokens - (counted ?? 0));
    counted = reading.outputTokens;
  };
  for await (const events of sseEvents(chunks)) {
    for (const { text, data } of events) {
      // A client reads nothing after this, so it would miss the error that must follow.
      if (data === '[DONE]' && reading.finish === undefined) continue;
      try {
        const change = data.startsWith('{') ? reader.event(recordOf(parseWithinLimit(data))) : undefined;
        if (change !== 'drop') held += change ? `data: ${JSON.stringify(change)}\n\n` : text;
      } catch (error) {
        if (!(error instanceof ReplyError) || !hasBegun()) throw error;
        report();
        if (held) await send(held, false);
        await send(redact(text), true);
        throw error;
      }
    }
    if (!hasBegun()) continue;
    report();
    if (reading.finish !== undefined && !hasEnded) {
      hasEnded = true;
      await beforeEnd();
    }
    if (held) await send(held, false);
    held = '';
  }
  if (!hasEnded) throw new Error('the stream ended before the answer did');
}

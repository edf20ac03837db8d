import { StringDecoder } from 'node:string_decoder';

/** One server-sent event: its text as it came, with the blank line that ends it, and its data. */
export interface SseEvent {
  text: string;
  data: string;
}

const EVENT_END = /\r\n\r\n|\n\r?\n|\r\r/g;
/** An event's end may begin this far back in the chunk before. */
const OVERLAP = 3;
const DATA_LINE = /(?:^|[\r\n])data:([^\r\n]*)/g;
/** A line takes far more memory than its text does. Vendors send one. */
const MOST_DATA_LINES = 100_000;

/** The whole events that each chunk completes. A parser would lose the comments, ids and spacing, which must pass too. */
export async function* sseEvents(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<SseEvent[]> {
  const decoder = new StringDecoder();
  let pending = '';
  let tail = '';
  for await (const chunk of chunks) {
    const text = tail + decoder.write(chunk);
    const events = [];
    let start = 0;
    for (const { index, 0: ending } of text.matchAll(EVENT_END)) {
      events.push(toEvent(pending + text.slice(start, index + ending.length)));
      pending = '';
      start = index + ending.length;
    }
    const cut = Math.max(start, text.length - OVERLAP);
    pending += text.slice(start, cut);
    tail = text.slice(cut);
    yield events;
  }
  const rest = pending + tail + decoder.end();
  if (rest) yield [toEvent(rest)];
}

function toEvent(text: string): SseEvent {
  const lines = [];
  for (const [, line = ''] of text.matchAll(DATA_LINE))
    if (lines.push(line.trim()) > MOST_DATA_LINES) throw new Error(`it sent an event of over ${MOST_DATA_LINES} lines`);
  return { text, data: lines.join('\n') };
}

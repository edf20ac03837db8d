import { StringDecoder } from 'node:string_decoder';

/** One server-sent event: its text as it came, with the blank line that ends it, and its data. */
export interface SseEvent {
  text: string;
  data: string;
}

const EVENT_END = /\r\n\r\n|\n\r?\n|\r\r/g;
/** An event's end may begin this far back in the chunk before. */
const OVERLAP = 3;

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
  const lines = text.split(/[\r\n]+/).filter((line) => line.startsWith('data:'));
  return { text, data: lines.map((line) => line.slice('data:'.length).trim()).join('\n') };
}

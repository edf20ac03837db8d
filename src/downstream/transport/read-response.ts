import type { MemoryHold } from '../../lifetime/memory-budget.js';
import { EventStreamReader, type EventHandlers } from '../../protocol/event-stream-reader.js';
import { FrameBuffer } from '../../protocol/frame-buffer.js';
import type { Unreadable } from '../../protocol/message.js';
import type { FrameLimits } from '../../protocol/parse-frame.js';
import type { HttpResponse } from './http-client.js';

/** How long a server has to end a body that we need no more of, which keeps the connection fit for the next request. */
const END_WAIT = 2000;
/** After this much silence, an event that lacks only its blank line is taken as it is. */
const BLANK_LINE_WAIT = 250;
/** A message over the size limit is read on for its id. A compressed one, which may have no end, only this many limits far. */
const MOST_DECODED = 2;

export interface BodyReading {
  /** Gives what has come in this long. */
  patience?: number;
  /** Counts the body while it arrives. */
  hold?: MemoryHold;
}

export interface EventReading {
  isDone?: () => boolean;
  /** Counts each event while it arrives. */
  hold?: MemoryHold;
}

/** Gives the body, or an error as soon as it is over the limit. */
export function readBody(
  { body }: HttpResponse,
  limits: FrameLimits,
  { patience, hold }: BodyReading,
): Promise<Buffer | Unreadable> {
  return new Promise((resolve, reject) => {
    const buffer = new FrameBuffer(limits, hold);
    let hasEnough = false;
    const stop = () => {
      hasEnough = true;
      body.destroy();
    };
    const timer = patience === undefined ? undefined : setTimeout(stop, patience);
    body.read(
      (chunk) => {
        buffer.push(chunk);
        if (buffer.size > limits.messageSize) stop();
      },
      () => {
        clearTimeout(timer);
        hold?.release();
        if (body.error && !hasEnough) reject(body.error);
        else resolve(buffer.take());
      },
    );
  });
}

/** Lets go of a body without waiting for its end. */
export function discard({ body, headers }: HttpResponse): void {
  if (headers['content-encoding'] || body.isOver) return body.destroy();
  const overdue = setTimeout(() => body.destroy(), END_WAIT).unref();
  body.read(
    () => undefined,
    () => clearTimeout(overdue),
  );
}

/** Reads until the stream ends or breaks, or has stayed open for `END_WAIT` after `isDone`. It never rejects. */
export function readEvents(
  { body, headers }: HttpResponse,
  limits: FrameLimits,
  handlers: EventHandlers,
  { isDone, hold }: EventReading = {},
): Promise<EventStreamReader> {
  const reader = new EventStreamReader(limits, handlers, hold);
  const longest = headers['content-encoding'] ? MOST_DECODED * limits.messageSize : Infinity;
  let overdue: NodeJS.Timeout | undefined;
  let silence: NodeJS.Timeout | undefined;
  const closeIfDone = () => {
    if (!body.isOver && isDone?.()) overdue ??= setTimeout(() => body.destroy(), END_WAIT);
  };
  const flush = () => {
    reader.flush();
    closeIfDone();
  };
  const onChunk = (chunk: Buffer) => {
    reader.push(chunk);
    if (reader.pendingSize > longest) body.destroy();
    else if (reader.pendingSize > 0) silence = silence?.refresh() ?? setTimeout(flush, BLANK_LINE_WAIT);
    closeIfDone();
  };
  return new Promise((resolve) =>
    body.read(onChunk, () => {
      clearTimeout(overdue);
      clearTimeout(silence);
      reader.end();
      hold?.release();
      resolve(reader);
    }),
  );
}

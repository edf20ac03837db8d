import { FrameBuffer } from './frame-buffer.js';
import { parseFrame, type Frame, type FrameLimits } from './parse-frame.js';

const LF = 0x0a;
const CR = 0x0d;
const LINE_FEED = Buffer.from('\n');
const LONGEST_FIELD = 8192;

export interface EventHandlers {
  message(frame: Frame): void;
  /** An event of any type but `message`. */
  other?(type: string, data: string): void;
}

/**
 * Reads server-sent events (WHATWG HTML, section 9.2.6) as bytes. The data goes straight into a
 * `FrameBuffer`, so an event over the size limit fails its own request and the stream goes on.
 */
export class EventStreamReader {
  lastEventId: string | undefined;
  /** The wait before reconnecting that the server asked for, in milliseconds. */
  retry: number | undefined;

  readonly #data: FrameBuffer;
  #type = '';
  #id: string | undefined;
  /** The line so far in latin1, until it proves to be data. */
  #head = '';
  #inData = false;
  #hasData = false;
  #afterCr = false;

  constructor(
    private readonly limits: FrameLimits,
    private readonly handlers: EventHandlers,
  ) {
    this.#data = new FrameBuffer(limits);
  }

  push(chunk: Buffer): void {
    let lf = chunk.indexOf(LF);
    let cr = chunk.indexOf(CR);
    for (let start = 0; start < chunk.length;) {
      if (lf >= 0 && lf < start) lf = chunk.indexOf(LF, start);
      if (cr >= 0 && cr < start) cr = chunk.indexOf(CR, start);
      const end = cr >= 0 && (lf < 0 || cr < lf) ? cr : lf;
      const endsCrLf = this.#afterCr && lf === start;
      this.#afterCr = end >= 0 && end === cr;
      if (!endsCrLf) this.#append(chunk.subarray(start, end < 0 ? undefined : end));
      if (end < 0) return;
      if (!endsCrLf) this.#endLine();
      start = end + 1;
    }
  }

  #append(piece: Buffer): void {
    if (this.#inData) return this.#data.push(piece);
    const before = this.#head.length;
    this.#head += piece.toString('latin1', 0, Math.max(0, LONGEST_FIELD - before));
    const field = /^(?:\xef\xbb\xbf)?data:(?: |(?=[^]))/.exec(this.#head);
    if (!field) return;
    this.#inData = true;
    this.#beginData();
    this.#data.push(piece.subarray(field[0].length - before));
  }

  #beginData(): void {
    if (this.#hasData) this.#data.push(LINE_FEED);
    this.#hasData = true;
  }

  #endLine(): void {
    const [line, inData] = [this.#head, this.#inData];
    this.#head = '';
    this.#inData = false;
    if (inData) return;
    if (line === '') return this.#dispatch();
    const [, field, value = ''] = /^(?:\xef\xbb\xbf)?(data|event|id|retry)(?:: ?([^]*))?$/.exec(line) ?? [];
    if (field === 'data') this.#beginData();
    else if (field === 'event') this.#type = value;
    else if (field === 'id' && !value.includes('\0')) this.#id = value;
    else if (field === 'retry' && /^\d+$/.test(value)) this.retry = Number(value);
  }

  #dispatch(): void {
    const type = this.#type || 'message';
    this.#type = '';
    this.#hasData = false;
    if (this.#id !== undefined) this.lastEventId = this.#id || undefined;
    if (this.#data.size === 0) return;
    const data = this.#data.take();
    if (type === 'message') this.handlers.message(parseFrame(data, this.limits));
    else if (Buffer.isBuffer(data)) this.handlers.other?.(type, data.toString());
  }
}

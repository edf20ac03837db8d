import type { MemoryHold } from '../lifetime/memory-budget.js';
import { FrameBuffer } from './frame-buffer.js';
import type { Frame, FrameLimits } from './parse-frame.js';
import { isUnreadable, parseServerFrame } from './parse-server-frame.js';

const LF = 0x0a;
const CR = 0x0d;
const LINE_FEED = Buffer.from('\n');
/** How nearly every line of data begins. */
const DATA = Buffer.from('data: ');
const LONGEST_FIELD = 8192;

export interface EventHandlers {
  message(frame: Frame): void;
  /** An event of any type but `message`. */
  other?(type: string, data: string): void;
}

/**
 * Reads server-sent events (WHATWG HTML, section 9.2.6) as bytes. The data goes straight into a
 * `FrameBuffer`, so an event over the size limit fails its own request and the stream goes on.
 * Beyond the standard, it reads a stream of bare JSON, and an event that lacks its blank line.
 */
export class EventStreamReader {
  lastEventId: string | undefined;
  /** The wait before reconnecting that the server asked for, in milliseconds. */
  retry: number | undefined;
  /** A `data` line has come, so this is no stream of bare JSON. */
  hasEvents = false;

  readonly #data: FrameBuffer;
  #type = '';
  #id: string | undefined;
  /** The line so far in latin1, until it proves to be data. */
  #head = '';
  #inData = false;
  #hasData = false;
  #afterCr = false;
  /** The lines of bare JSON that `#data` holds. */
  #bareLines = 0;

  constructor(
    private readonly limits: FrameLimits,
    private readonly handlers: EventHandlers,
    hold?: MemoryHold,
  ) {
    this.#data = new FrameBuffer(limits, hold);
  }

  /** The bytes of the event under way. */
  get pendingSize(): number {
    return this.#data.size;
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
      if (end !== start) this.#append(chunk.subarray(start, end < 0 ? undefined : end));
      if (end < 0) return;
      if (!endsCrLf) this.#endLine();
      start = end + 1;
    }
  }

  /** Delivers the event under way if it is a whole message already. */
  flush(): void {
    if (this.#data.size === 0 || this.#data.size > this.limits.messageSize) return;
    if (this.#type !== '' && this.#type !== 'message') return;
    const data = this.#data.take();
    const frame = parseServerFrame(data, this.limits);
    if (isUnreadable(frame)) return void (Buffer.isBuffer(data) && this.#data.push(data));
    this.#endEvent();
    this.handlers.message(frame);
  }

  /** Half an event is dropped, so that it can be asked for again. One over the limit would only be so again. */
  end(): void {
    if (this.#data.size > this.limits.messageSize) this.#dispatch();
    else this.flush();
  }

  #append(piece: Buffer): void {
    if (!this.#inData && this.#head === '' && this.#beginsBareLine(piece)) {
      this.#inData = true;
      this.#bareLines++;
    }
    if (this.#inData) return this.#data.push(piece);
    const before = this.#head.length;
    if (before === 0 && startsWith(piece, DATA)) {
      this.#inData = true;
      this.#beginData();
      return this.#data.push(piece.subarray(DATA.length));
    }
    this.#head += piece.toString('latin1', 0, Math.max(0, LONGEST_FIELD - before));
    const field = /^(?:\xef\xbb\xbf)?data:(?: |(?=[^]))/.exec(this.#head);
    if (!field) return;
    this.#inData = true;
    this.#beginData();
    this.#data.push(piece.subarray(field[0].length - before));
  }

  #beginsBareLine(piece: Buffer): boolean {
    const first = piece[0];
    if (this.hasEvents || first === undefined) return false;
    return (this.#bareLines === 0 ? /[{[]/ : /[\s{}[\]"]/).test(String.fromCharCode(first));
  }

  #beginData(): void {
    if (this.#bareLines > 0) this.#data.take();
    this.#bareLines = 0;
    this.hasEvents = true;
    if (this.#hasData) this.#data.push(LINE_FEED);
    this.#hasData = true;
  }

  #endLine(): void {
    const line = this.#head;
    const inData = this.#inData;
    this.#head = '';
    this.#inData = false;
    // Bare JSON of several lines is not tried after each of them, but when the stream pauses or ends.
    if (inData) return this.#bareLines === 1 ? this.flush() : undefined;
    if (line === '') return this.#bareLines > 0 ? undefined : this.#dispatch();
    if (line === 'event: message') return void (this.#type = 'message');
    const [, field, value = ''] = /^(?:\xef\xbb\xbf)?(data|event|id|retry)(?:: ?([^]*))?$/.exec(line) ?? [];
    if (field === 'data') this.#beginData();
    else if (field === 'event') this.#type = value;
    else if (field === 'id' && !value.includes('\0')) this.#id = value;
    else if (field === 'retry' && /^\d+$/.test(value)) this.retry = Number(value);
  }

  #dispatch(): void {
    const type = this.#type || 'message';
    this.#endEvent();
    if (this.#data.size === 0) return;
    const data = this.#data.take();
    if (type === 'message') this.handlers.message(parseServerFrame(data, this.limits));
    else if (Buffer.isBuffer(data)) this.handlers.other?.(type, data.toString());
  }

  #endEvent(): void {
    this.#type = '';
    this.#hasData = false;
    this.#bareLines = 0;
    if (this.#id !== undefined) this.lastEventId = this.#id || undefined;
  }
}

function startsWith(bytes: Buffer, prefix: Buffer): boolean {
  for (let index = 0; index < prefix.length; index++) if (bytes[index] !== prefix[index]) return false;
  return true;
}

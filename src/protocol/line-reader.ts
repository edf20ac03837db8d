import type { MemoryHold } from '../lifetime/memory-budget.js';
import { FrameBuffer } from './frame-buffer.js';
import type { Unreadable } from './message.js';
import type { FrameLimits } from './parse-frame.js';

/** Reads lines from chunks that may be split anywhere. It skips blank ones, and gives an error for one that is too long. */
export class LineReader {
  readonly #line: FrameBuffer;

  constructor(
    limits: FrameLimits,
    private readonly onLine: (line: Buffer | Unreadable) => void,
    hold?: MemoryHold,
  ) {
    this.#line = new FrameBuffer(limits, hold);
  }

  push(chunk: Buffer): void {
    let start = 0;
    for (let end; (end = chunk.indexOf(0x0a, start)) >= 0; start = end + 1) {
      this.#line.push(chunk.subarray(start, end));
      this.end();
    }
    if (start < chunk.length) this.#line.push(chunk.subarray(start));
  }

  /** Ends the line under way, as the end of the stream does. */
  end(): void {
    const line = this.#line.take();
    if (!Buffer.isBuffer(line) || line.some((byte) => byte > 0x20)) this.onLine(line);
  }
}

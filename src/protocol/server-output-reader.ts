import { FrameBuffer } from './frame-buffer.js';
import { LineReader } from './line-reader.js';
import type { Unreadable } from './message.js';
import type { FrameLimits } from './parse-frame.js';

/** Cuts a server's output into lines. A message after a `Content-Length` header, as in LSP, counts as one line. */
export class ServerOutputReader {
  readonly #lines: LineReader;
  readonly #frame: FrameBuffer;
  /** The server has sent a message as a plain line, so a header from here on is only something that it logs. */
  #usesLines = false;
  #atLineStart = true;
  /** The length of the next message, if a header has given it. */
  #announced = 0;
  #missing = 0;

  constructor(
    limits: FrameLimits,
    private readonly onLine: (line: Buffer | Unreadable) => void,
  ) {
    this.#frame = new FrameBuffer(limits);
    this.#lines = new LineReader(limits, (line) => {
      if (this.#usesLines || !Buffer.isBuffer(line) || !this.#takeHeader(line)) onLine(line);
    });
  }

  push(chunk: Buffer): void {
    let start = 0;
    while (start < chunk.length && !this.#usesLines) start += this.#read(chunk.subarray(start));
    if (start < chunk.length) this.#lines.push(start === 0 ? chunk : chunk.subarray(start));
  }

  end(): void {
    this.#lines.end();
  }

  /** Reads up to the end of one line or message, and says how many bytes that took. */
  #read(bytes: Buffer): number {
    if (this.#announced > 0 && this.#atLineStart && bytes[0] === 0x7b) {
      this.#missing = this.#announced;
      this.#announced = 0;
    }
    if (this.#missing === 0) {
      const piece = bytes.subarray(0, bytes.indexOf(0x0a) + 1 || undefined);
      this.#atLineStart = piece.at(-1) === 0x0a;
      this.#lines.push(piece);
      return piece.length;
    }
    const piece = bytes.subarray(0, this.#missing);
    this.#frame.push(piece);
    this.#missing -= piece.length;
    if (this.#missing === 0) this.onLine(this.#frame.take());
    return piece.length;
  }

  #takeHeader(line: Buffer): boolean {
    // A header ends in CRLF. One that a server prints as a log line seldom does.
    const text = line.toString('latin1', 0, 128);
    const length = /^content-length: *(\d+)\r$/i.exec(text)?.[1];
    if (length !== undefined) this.#announced = Number(length);
    else if (!/^content-type:/i.test(text)) this.#announced = 0;
    this.#usesLines = line.includes('"jsonrpc"');
    return this.#announced > 0;
  }
}

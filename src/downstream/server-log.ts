import type { Readable } from 'node:stream';
import type { Logger } from '../log/logger.js';
import type { Redactor } from '../log/redactor.js';

const KEPT_LINES = 20;
const LONGEST_LINE = 2000;
/** More than is shown, so that a secret which straddles the cut is still whole when it is looked for. */
const READ_LENGTH = 16 * 1024;
const LINES_A_SECOND = 500;

/** What a server prints beside the protocol: redacted, bounded in rate, and with the last lines kept. */
export class ServerLog {
  readonly #tail: string[] = [];
  #windowEnd = 0;
  #lines = 0;

  constructor(
    readonly logger: Logger,
    private readonly redactor: Redactor,
    private readonly keep: (line: string) => void,
  ) {}

  get tail(): readonly string[] {
    return this.#tail;
  }

  follow(stream: Readable): void {
    let partial: Buffer = Buffer.alloc(0);
    stream.on('data', (chunk: Buffer) => {
      let start = 0;
      for (let end; (end = chunk.indexOf(0x0a, start)) >= 0; start = end + 1) {
        // In a flood only each chunk's last line is looked at.
        if (this.#lines > LINES_A_SECOND && Date.now() < this.#windowEnd) {
          end = chunk.lastIndexOf(0x0a);
          const before = chunk.subarray(0, end).lastIndexOf(0x0a);
          if (before >= start) [start, partial] = [before + 1, partial.subarray(0, 0)];
        }
        this.line('stderr', Buffer.concat([partial, chunk.subarray(start, end)]));
        partial = partial.subarray(0, 0);
      }
      if (partial.length < READ_LENGTH) partial = Buffer.concat([partial, chunk.subarray(start, start + READ_LENGTH)]);
    });
    stream.on('end', () => this.line('stderr', partial));
  }

  line(stream: 'stdout' | 'stderr', bytes: Buffer): void {
    if (Date.now() >= this.#windowEnd) {
      this.#windowEnd = Date.now() + 1000;
      this.#lines = 0;
    }
    if (++this.#lines === LINES_A_SECOND)
      this.#write(`Over ${LINES_A_SECOND} lines in a second; the rest of them are dropped.`);
    const dropped = this.#lines >= LINES_A_SECOND;
    if (dropped && stream === 'stdout') return;

    const text = this.redactor
      .redact(bytes.toString('utf8', 0, READ_LENGTH))
      .slice(0, LONGEST_LINE)
      .trimEnd();
    if (text === '') return;
    if (stream === 'stderr' && this.#tail.push(text) > KEPT_LINES) this.#tail.shift();
    if (!dropped) this.#write(stream === 'stdout' ? `Skipped on stdout, since it is not a message: ${text}` : text);
  }

  #write(line: string): void {
    this.logger.info(line);
    this.keep(line);
  }
}

import type { Writable } from 'node:stream';

const BATCH_SIZE = 64 * 1024;

/** Writes one message a line. Those of one turn of the event loop share a system call. */
export class LineWriter {
  #batch = '';

  constructor(private readonly stream: Writable) {}

  /** Roughly how many bytes the other side has yet to read. */
  get backlog(): number {
    return this.stream.writableLength + this.#batch.length;
  }

  write(text: string): void {
    if (this.#batch === '') setImmediate(this.flush);
    this.#batch += `${text}\n`;
    if (this.#batch.length > BATCH_SIZE) this.flush();
  }

  readonly flush = (): void => {
    if (this.#batch !== '' && this.stream.writable) this.stream.write(this.#batch);
    this.#batch = '';
  };
}

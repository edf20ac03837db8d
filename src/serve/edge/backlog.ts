import type { Writable } from 'node:stream';
import { MemoryHold, SMALL, type Holder } from '../../lifetime/memory-budget.js';

/** The cached texts that clients are reading. Each is counted once, against the caller that asked first. */
const beingRead = new Map<string, { hold: MemoryHold; readers: number }>();

/** Counts what a client has yet to read from one stream against its caller's memory. */
export class Backlog {
  readonly #hold: MemoryHold;
  #isWatching = false;
  /** A response that is written as the client takes it, and so is not in the stream's own buffer. */
  #kept = 0;

  constructor(
    private readonly holder: Holder,
    private readonly stream: Writable,
  ) {
    this.#hold = new MemoryHold(holder, 'this response');
  }

  /** Throws if there is no room to write this much more. */
  reserve(bytes: number): void {
    if (bytes <= SMALL && this.stream.writableLength <= SMALL) return;
    if (this.stream.destroyed) return;
    this.#hold.resize(this.#kept + this.stream.writableLength + bytes);
    if (!this.#isWatching) this.stream.on('drain', this.#review).once('close', this.#hold.release);
    this.#isWatching = true;
    // A stream that takes a write at once never drains.
    setImmediate(this.#review);
  }

  /** The same for a last response, which is counted until the stream closes. */
  reserveLast(bytes: number): void {
    this.#kept = 0;
    this.reserve(bytes);
    this.#kept = bytes;
  }

  reserveShared(text: string): void {
    if (this.stream.destroyed) return;
    const reading = beingRead.get(text) ?? { hold: new MemoryHold(this.holder, 'this response'), readers: 0 };
    reading.hold.resize(text.length);
    reading.readers++;
    beingRead.set(text, reading);
    this.stream.once('close', () => {
      if (--reading.readers > 0) return;
      reading.hold.release();
      beingRead.delete(text);
    });
  }

  hasRoom(bytes: number): boolean {
    try {
      this.reserve(bytes);
      return true;
    } catch {
      return false;
    }
  }

  readonly #review = (): void => {
    this.#hold.resize(Math.min(this.#hold.bytes, this.#kept + this.stream.writableLength));
  };
}

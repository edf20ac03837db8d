import { Readable } from 'node:stream';

/** Where a body's bytes come from. */
export interface BodySource {
  pause(): void;
  resume(): void;
  abort(reason: Error): void;
}

/** What may wait for a reader before the source is paused. */
const HIGH_WATER_MARK = 65_536;

/** A response's body, for one reader. Most arrive whole with their headers, and a `Readable` costs more than they do. */
export class ResponseBody {
  /** No more will come: it has ended, broken or been destroyed. */
  isOver = false;
  /** Why it did not reach its end. */
  error: Error | undefined;

  #waiting: Buffer[] = [];
  #waitingSize = 0;
  #onChunk: ((chunk: Buffer) => void) | undefined;
  #onOver: (() => void) | undefined;
  #isDestroyed = false;

  constructor(private readonly source: BodySource) {}

  static from(stream: Readable): ResponseBody {
    const body = new ResponseBody({
      pause: () => stream.pause(),
      resume: () => stream.resume(),
      abort: () => stream.destroy(),
    });
    stream.on('data', (chunk: Buffer) => body.push(chunk));
    stream.on('end', () => body.end()).on('error', (error) => body.end(error));
    return body;
  }

  push(chunk: Buffer): void {
    if (this.isOver) return;
    if (this.#onChunk) return this.#onChunk(chunk);
    this.#waiting.push(chunk);
    if ((this.#waitingSize += chunk.length) > HIGH_WATER_MARK) this.source.pause();
  }

  end(error?: Error): void {
    if (this.isOver) return;
    this.isOver = true;
    this.error = error;
    this.#onOver?.();
  }

  /** Hands over what has come at once, and the rest as it comes. `onOver` is called once, however it ends. */
  read(onChunk: (chunk: Buffer) => void, onOver: () => void): void {
    for (const chunk of this.#waiting) if (!this.#isDestroyed) onChunk(chunk);
    this.#waiting = [];
    if (this.isOver) return onOver();
    this.#onChunk = onChunk;
    this.#onOver = onOver;
    if (this.#waitingSize > HIGH_WATER_MARK) this.source.resume();
  }

  /** Safe to repeat. */
  destroy(): void {
    this.#isDestroyed = true;
    if (this.isOver) return;
    const reason = new Error('the response was given up');
    this.end(reason);
    this.source.abort(reason);
  }

  toStream(): Readable {
    const stream = new Readable({
      read: () => this.isOver || this.source.resume(),
      destroy: (error, done) => {
        this.destroy();
        done(error);
      },
    });
    this.read(
      (chunk) => stream.push(chunk) || this.isOver || this.source.pause(),
      () => (this.error ? stream.destroy(this.error) : stream.push(null)),
    );
    return stream;
  }

  [Symbol.asyncIterator](): AsyncIterator<Buffer> {
    return this.toStream()[Symbol.asyncIterator]() as AsyncIterator<Buffer>;
  }
}

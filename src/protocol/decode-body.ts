import { pipeline, Transform, type Readable, type TransformCallback } from 'node:stream';
import zlib from 'node:zlib';

/** Each coding costs a decoder's memory. `fetch` has the same bound. */
const MOST_CODINGS = 5;
/** As browsers do, take a body whose trailer is missing. */
const LENIENT = { finishFlush: zlib.constants.Z_SYNC_FLUSH };
/** It came with Node 22.15. */
const { createZstdDecompress } = zlib as { createZstdDecompress?: () => Transform };

const DECODERS = new Map<string, (() => Transform) | undefined>([
  ['gzip', () => zlib.createGunzip(LENIENT)],
  ['x-gzip', () => zlib.createGunzip(LENIENT)],
  ['deflate', () => new Inflater()],
  ['br', () => zlib.createBrotliDecompress({ finishFlush: zlib.constants.BROTLI_OPERATION_FLUSH })],
  ['zstd', createZstdDecompress],
]);

/**
 * Undoes a response's `Content-Encoding` as the body is read. A few bytes can become very many, so the reader must
 * count what comes out. Destroying the result destroys `body`. A coding that is not known is left as it is.
 */
export function decodeBody(body: Readable, contentEncoding: string | string[] | undefined): Readable {
  const codings = String(contentEncoding ?? '')
    .toLowerCase()
    .split(',');
  const decoders = codings.flatMap((coding) => DECODERS.get(coding.trim()) ?? []);
  if (decoders.length > MOST_CODINGS) return body;
  return decoders.reduceRight<Readable>((input, decoder) => pipeline(input, decoder(), () => undefined), body);
}

/** Whether reading a decoded body failed because its bytes do not fit their coding. */
export function isDecodingError(error: unknown): boolean {
  return /^(?:Z_|ZSTD_|ERR__ERROR_)/.test(String((error as NodeJS.ErrnoException).code));
}

/** `deflate` should have a zlib header, and some servers leave it out. The first byte tells. */
class Inflater extends Transform {
  #inner: Transform | undefined;

  override _transform(chunk: Buffer, _: BufferEncoding, done: TransformCallback): void {
    this.#inner ??= (((chunk[0] ?? 0) & 0x0f) === 8 ? zlib.createInflate(LENIENT) : zlib.createInflateRaw(LENIENT))
      .on('data', (piece: Buffer) => this.push(piece) || this.#inner?.pause())
      .on('error', (error) => this.destroy(error));
    this.#inner.write(chunk, done);
  }

  override _read(size: number): void {
    this.#inner?.resume();
    super._read(size);
  }

  override _flush(done: TransformCallback): void {
    if (!this.#inner || this.#inner.readableEnded) done();
    else this.#inner.once('end', done).end();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#inner?.destroy();
    done(error);
  }
}

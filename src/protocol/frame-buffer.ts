import { SMALL, type MemoryHold } from '../lifetime/memory-budget.js';
import { EnvelopeSniffer } from './envelope-sniffer.js';
import type { Unreadable } from './message.js';
import type { FrameLimits } from './parse-frame.js';
import { ErrorCode, overLimit, RpcError } from './rpc-error.js';

/** A piece costs an object and keeps its whole chunk alive, so each run of this many is copied into one. */
const LOOSE_PIECES = 256;
/** Unless they are this long on average, when the copy would cost more than it frees. */
const LONG_PIECE = 16_384;

/** Gathers the pieces of one frame. Past the size limit it keeps none of them, only the frame's id. */
export class FrameBuffer {
  #pieces: Buffer[] = [];
  #loose = 0;
  #size = 0;
  #overflow: EnvelopeSniffer | undefined;
  #refusal: RpcError | undefined;

  /** `hold` counts the pieces of a long frame. Its owner releases it if the frame is never taken. */
  constructor(
    private readonly limits: FrameLimits,
    private readonly hold?: MemoryHold,
  ) {}

  get size(): number {
    return this.#size;
  }

  push(piece: Buffer): void {
    this.#size += piece.length;
    this.#pieces.push(piece);
    if (this.#size > this.limits.messageSize) this.#overflow ??= new EnvelopeSniffer();
    else if (this.#size > SMALL && !this.#overflow) this.#makeRoom();
    if (this.#overflow) {
      this.hold?.release();
      for (const kept of this.#pieces.splice(0)) this.#overflow.push(kept);
    } else if (++this.#loose === LOOSE_PIECES) {
      this.#loose = 0;
      const run = this.#pieces.splice(-LOOSE_PIECES);
      const size = run.reduce((sum, { length }) => sum + length, 0);
      this.#pieces.push(...(size < LOOSE_PIECES * LONG_PIECE ? [Buffer.concat(run)] : run));
    }
  }

  /** Empties the buffer, and gives its bytes or, after an overflow, the error. */
  take(): Buffer | Unreadable {
    const pieces = this.#pieces;
    const overflow = this.#overflow;
    const refusal = this.#size > this.limits.messageSize ? undefined : this.#refusal;
    this.hold?.release();
    this.#pieces = [];
    this.#loose = this.#size = 0;
    this.#overflow = this.#refusal = undefined;
    if (!overflow) return pieces.length === 1 ? (pieces[0] as Buffer) : Buffer.concat(pieces);
    if (refusal) return overflow.unreadable(refusal);
    const size = this.limits.messageSize;
    const shown = size % 2 ** 20 === 0 ? `${size / 2 ** 20} MiB` : `${size} bytes`;
    return overflow.unreadable(
      overLimit(`The message is over the limit of ${shown}`, 'limits.messageSize', ErrorCode.invalidRequest),
    );
  }

  #makeRoom(): void {
    try {
      this.hold?.resize(this.#size);
    } catch (error) {
      this.#refusal = RpcError.from(error);
      this.#overflow = new EnvelopeSniffer();
    }
  }
}

import { isUtf8 } from 'node:buffer';
import { FrameBuffer } from './frame-buffer.js';
import type { Unreadable } from './message.js';
import { parseFrame, type Frame, type FrameLimits } from './parse-frame.js';

/**
 * As `parseFrame`, but a byte that is not UTF-8 becomes U+FFFD, as it does in the official clients. A server that
 * prints in a Windows code page would otherwise lose a whole answer to one letter.
 */
export function parseServerFrame(bytes: Buffer | Unreadable, limits: FrameLimits): Frame {
  const frame = parseFrame(bytes, limits);
  if (!isUnreadable(frame) || !Buffer.isBuffer(bytes) || isUtf8(bytes)) return frame;
  // Each such byte grows to three, and the limit holds for the result.
  const repaired = new FrameBuffer(limits);
  repaired.push(Buffer.from(bytes.toString()));
  return parseFrame(repaired.take(), limits);
}

export function isUnreadable(frame: Frame): frame is Unreadable {
  return !Array.isArray(frame) && frame.kind === 'unreadable';
}

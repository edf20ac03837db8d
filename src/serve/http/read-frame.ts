import type { IncomingMessage } from 'node:http';
import { MemoryHold, type Holder } from '../../lifetime/memory-budget.js';
import { FrameBuffer } from '../../protocol/frame-buffer.js';
import { parseFrame, type Frame, type FrameLimits } from '../../protocol/parse-frame.js';
import { rejection } from './http-reply.js';

/** A body over the limit is read on, unkept, to find its id and because clients miss an early answer. Not for ever. */
const PATIENCE = 64 * 2 ** 20;

/** Reads a POST's body. `onFrame` gets whether it was too large, and is not called if the client goes first. */
export function readFrame(
  request: IncomingMessage,
  holder: Holder,
  limits: FrameLimits,
  onFrame: (frame: Frame, tooLarge: boolean) => void,
): void {
  // A web page can post a form or plain text to any address without asking, but not JSON.
  if (!/^application\/json\s*(?:;|$)/i.test(request.headers['content-type'] ?? '')) {
    throw rejection(415, 'The Content-Type must be application/json.');
  }
  if ((request.headers['content-encoding'] ?? 'identity') !== 'identity')
    throw rejection(415, 'The body must not be compressed.');

  const hold = new MemoryHold(holder, 'this message');
  const buffer = new FrameBuffer(limits, hold);
  const finish = () => {
    const body = buffer.take();
    onFrame(parseFrame(body, limits), !Buffer.isBuffer(body));
  };
  const onData = (chunk: Buffer) => {
    buffer.push(chunk);
    if (buffer.size <= limits.messageSize + PATIENCE) return;
    request.off('data', onData).off('end', finish).resume();
    finish();
  };
  request.on('data', onData).on('end', finish).on('close', hold.release);
}

import type { Socket } from 'node:net';
import { RawObject } from './raw-object.js';

/*
 * A `trunkline stdio` attaches to a server of a `trunkline serve` over a local socket. It sends one
 * line, `{ server, fingerprint, hasRoots }`, and gets `{ era }` or `{}` for a refusal. MCP follows.
 * To `{ status: true }` the answer is the state of every server, and the end of the stream.
 */

/** The serving gateway wants no new requests on this link, and will finish those that it has. */
export const LEAVING = 'notifications/trunkline/leaving';

const LONGEST_LINE = 4096;

/** Reads the opening line, and leaves the socket paused. Gives nothing if the socket ends first or the line is bad. */
export function readOpening(socket: Socket): Promise<RawObject | undefined> {
  return new Promise((resolve) => {
    let bytes = Buffer.alloc(0);
    const onData = (chunk: Buffer) => {
      bytes = Buffer.concat([bytes, chunk]);
      const end = bytes.indexOf(0x0a);
      if (end < 0 && bytes.length <= LONGEST_LINE) return;
      socket
        .off('data', onData)
        .pause()
        .unshift(bytes.subarray(end + 1));
      try {
        resolve(RawObject.parse(bytes.toString('utf8', 0, Math.max(end, 0)), 4));
      } catch {
        resolve(undefined);
      }
    };
    socket
      .on('data', onData)
      .on('error', () => undefined)
      .once('close', () => resolve(undefined));
  });
}

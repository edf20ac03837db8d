import type { ServerResponse } from 'node:http';
import { SLICE } from '../edge/reply.js';

/** Writes a long body as the client takes it, so that it is never joined or encoded whole. */
export function writePieces(response: ServerResponse, pieces: readonly string[], isAscii: boolean): void {
  const slices = slicesOf(pieces);
  const pump = (): void => {
    for (let slice = slices.next(); !slice.done; slice = slices.next())
      if (!response.write(slice.value, isAscii ? 'latin1' : 'utf8')) return void response.once('drain', pump);
    response.end();
  };
  pump();
}

function* slicesOf(pieces: readonly string[]): Generator<string, void> {
  for (const piece of pieces)
    for (let start = 0, end; start < piece.length; start = end) {
      end = start + SLICE;
      // The halves of a surrogate pair must be encoded together.
      if ((piece.codePointAt(end - 1) ?? 0) > 0xffff) end++;
      yield piece.slice(start, end);
    }
}

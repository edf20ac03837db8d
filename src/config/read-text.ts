import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readSync } from 'node:fs';
import { fileError, positionAt } from './problems.js';

const REASONS: Record<string, string> = {
  ENOENT: 'There is no such file.',
  EISDIR: 'This is a folder, not a file.',
  EACCES: 'You are not allowed to read this file.',
};

/** Reads a file as editors save it: UTF-8 or UTF-16, with or without a mark, with any line ends. */
export function readText(file: string, maxSize: number): string {
  return decodeText(file, readBytes(file, maxSize));
}

/** `origin` names the bytes in an error. */
export function decodeText(origin: string, bytes: Buffer): string {
  return decode(origin, bytes)
    .replace(/^\uFEFF+/, '')
    .replace(/\r+\n?/g, '\n');
}

/** Reads in pieces, because a pipe or a device has no size to check beforehand. */
function readBytes(file: string, maxSize: number): Buffer {
  const pieces: Buffer[] = [];
  let size = 0;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(file, 'r');
    for (let read = 1; read > 0 && size <= maxSize; size += read) {
      const piece = Buffer.allocUnsafe(64 * 1024);
      read = readSync(descriptor, piece);
      pieces.push(piece.subarray(0, read));
    }
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    throw fileError(file, REASONS[code] ?? message);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  if (size <= maxSize) return Buffer.concat(pieces);
  throw fileError(file, `The file is over the limit of ${maxSize / 2 ** 20} MiB (TRUNKLINE_MAX_CONFIG_SIZE).`);
}

function decode(file: string, bytes: Buffer): string {
  const [first, second] = bytes;
  // With no mark, UTF-16 shows in the zero byte beside a first character from ASCII.
  const littleEndian = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const bigEndian = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0);
  const wide = (littleEndian || bigEndian) && bytes.length % 2 === 0;
  const text = wide ? (bigEndian ? bytes.swap16() : bytes).toString('utf16le') : bytes.toString();
  if ((wide || isUtf8(bytes)) && !text.includes('\0')) return text;
  const position = positionAt(text, text.search(/[\0\uFFFD]/));
  throw fileError(file, 'This text is neither UTF-8 nor UTF-16. Save the file as UTF-8.', position);
}

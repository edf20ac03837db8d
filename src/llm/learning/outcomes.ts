import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { fileError } from '../../config/problems.js';
import { decodeText } from '../../config/read-text.js';
import { isRecord } from '../../protocol/raw-object.js';
import { messageOf } from '../../text/message-of.js';

/** How well a weak and a strong model answered one prompt, each from 0 to 1. */
export interface Outcome {
  prompt: string;
  weak: number;
  strong: number;
  source: string | undefined;
}

const LARGEST_FILE = 400 * 2 ** 20;

/** Reads JSON Lines or a JSON list, gzipped or not. Throws `ConfigError` for the first bad row. */
export function readOutcomes(file: string): Outcome[] {
  const text = decodeText(file, readBytes(file));
  const rows = /^\s*\[/.test(text)
    ? (parse(file, text) as unknown[]).map((row) => ({ row, line: undefined }))
    : text
        .split('\n')
        .flatMap((source, index) =>
          source.trim() === '' ? [] : { row: parse(file, source, index + 1), line: index + 1 },
        );

  return rows.map(({ row, line }, index) => {
    const { prompt, weak_correct: weakValue, strong_correct: strongValue, source } = isRecord(row) ? row : {};
    const weak = quality(weakValue);
    const strong = quality(strongValue);
    if (typeof prompt === 'string' && weak !== undefined && strong !== undefined)
      return { prompt, weak, strong, source: typeof source === 'string' ? source : undefined };
    const message = `Row ${index + 1} needs a "prompt", and "weak_correct" and "strong_correct" as true, false or a number from 0 to 1.`;
    throw fileError(file, message, line === undefined ? undefined : { line, column: 1 });
  });
}

function readBytes(file: string): Buffer {
  try {
    const bytes = readFileSync(file);
    return bytes[0] === 0x1f && bytes[1] === 0x8b ? gunzipSync(bytes, { maxOutputLength: LARGEST_FILE }) : bytes;
  } catch (error) {
    throw fileError(file, `This file cannot be read: ${messageOf(error)}`);
  }
}

function parse(file: string, text: string, line?: number): unknown {
  try {
    return JSON.parse(text.trim());
  } catch {
    throw fileError(
      file,
      'Expected one JSON object on each line, or one JSON list.',
      line === undefined ? undefined : { line, column: 1 },
    );
  }
}

function quality(value: unknown): number | undefined {
  const text = (typeof value === 'string' ? value : JSON.stringify(value ?? null)).trim().toLowerCase();
  const number = text === 'true' ? 1 : text === 'false' ? 0 : text === '' ? NaN : Number(text);
  return number >= 0 && number <= 1 ? number : undefined;
}

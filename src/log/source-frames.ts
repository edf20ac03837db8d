import { readFileSync } from 'node:fs';
import { SourceMap, type SourceMapPayload } from 'node:module';
import { join } from 'node:path';
import { CHUNKS_IN_STACKS } from './chunk-name.js';

/** A map is large and seldom needed, so it is kept only until the next collection. */
const maps = new Map<string, WeakRef<SourceMap>>();

/** Puts a source file and line in place of a position in one of the bundle's chunks. Any other frame stays as it is. */
export function toSourceFrame(frame: string): string {
  // In a program that imports us, Node loads the chunks under their real paths.
  const folder = frame.includes(CHUNKS_IN_STACKS) ? CHUNKS_IN_STACKS : import.meta.dirname;
  const start = frame.indexOf(folder);
  if (start < 0) return frame;
  const position = /^[\\/]([\w.-]+\.js):(\d+):(\d+)(\)?)$/.exec(frame.slice(start + folder.length));
  if (!position) return frame;
  const [, chunk = '', line, column, bracket = ''] = position;
  // A stack counts from 1, and a map from 0.
  const entry = mapOf(chunk)?.findEntry(Number(line) - 1, Number(column) - 1);
  if (!entry || !('originalSource' in entry)) return frame;
  return `${frame.slice(0, start)}${entry.originalSource}:${entry.originalLine + 1}${bracket}`;
}

function mapOf(chunk: string): SourceMap | undefined {
  const kept = maps.get(chunk)?.deref();
  if (kept) return kept;
  try {
    const text = readFileSync(join(import.meta.dirname, `${chunk}.map`), 'utf8');
    const map = new SourceMap(JSON.parse(text) as SourceMapPayload);
    maps.set(chunk, new WeakRef(map));
    return map;
  } catch {
    // An update may have replaced the files. The position in the chunk is better than no stack.
    return undefined;
  }
}

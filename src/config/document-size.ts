import { heapSize } from '../lifetime/heap-size.js';
import { fileError } from './problems.js';
import { formatSize, parseSize } from './units.js';

const VARIABLE = 'TRUNKLINE_MAX_PARSED_FILE_SIZE';
/** Text this short fits in any heap, whatever it holds. */
const SHORT = 32 * 1024;

/**
 * Throws unless a file's syntax tree will fit in memory. A tree keeps the place of every word, so a file of many small
 * values takes hundreds of times its size. `measure` gives the tree's bytes, and may stop counting past `most`.
 */
export function requireRoomToParse(file: string, text: string, measure: (most: number) => number): void {
  if (text.length <= SHORT) return;
  const most = parseSize(process.env[VARIABLE]) ?? heapSize() / 2;
  if (measure(most) > most)
    throw fileError(
      file,
      `The file has too many values: parsing it would take over the limit of ${formatSize(most)} (${VARIABLE}, by default half of Node's heap).`,
    );
}

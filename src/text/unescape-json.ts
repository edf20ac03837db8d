/** Any number of backslashes, since each level of JSON inside JSON doubles them. */
const ESCAPE = /\\{1,16}(?:u([\da-fA-F]{4})|([nrt"/]))/g;
const WHITE_SPACE: Record<string, string> = { n: '\n', r: '\r', t: '\t' };
/** Text is rewritten about this much at a time, since the engine keeps an object for each match. */
const SLICE = 65_536;
const LONGEST_ESCAPE = 6;

/** For searching: a text with JSON's escapes replaced by what they stand for. The text need not be JSON. */
export function unescapeJson(text: string): string {
  const slices = [];
  for (let start = 0; start < text.length;) {
    const end = endOfSlice(text, start + SLICE);
    slices.push(text.slice(start, end).replace(ESCAPE, characterOf));
    start = end;
  }
  return slices.join('');
}

function characterOf(_escape: string, code: string | undefined, letter: string): string {
  return code ? String.fromCharCode(Number.parseInt(code, 16)) : (WHITE_SPACE[letter] ?? letter);
}

/** Just before a backslash, or where none is near, so that no escape loses its last backslash. */
function endOfSlice(text: string, from: number): number {
  const next = text.slice(from, from + LONGEST_ESCAPE).indexOf('\\');
  return from + (next < 0 ? LONGEST_ESCAPE : next);
}

import { isDeepStrictEqual } from 'node:util';
import { parseYaml } from './parse-yaml.js';

const TAB_WIDTHS = [2, 4, 8];

/** YAML forbids an indent of tabs. This gives the text with spaces, if that mends it and no tab width would mean something else. */
export function withoutTabIndent(text: string): string {
  if (!/^ *\t/m.test(text) || read(text)) return text;
  const readings = TAB_WIDTHS.flatMap(
    (width) => read(text.replace(/^[ \t]+/gm, (indent) => spaces(indent, width))) ?? [],
  );
  const [first] = readings;
  return first && readings.every(({ value }) => isDeepStrictEqual(value, first.value)) ? first.text : text;
}

function spaces(indent: string, width: number): string {
  let column = 0;
  for (const character of indent) column += character === '\t' ? width - (column % width) : 1;
  return ' '.repeat(column);
}

function read(text: string): { text: string; value: unknown } | undefined {
  try {
    return { text, value: parseYaml('', text).value };
  } catch {
    return undefined;
  }
}

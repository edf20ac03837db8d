import { getStaticTOMLValue, ParseError, parseTOML, type AST } from 'toml-eslint-parser';
import { isRecord } from '../../protocol/raw-object.js';
import { fileError } from '../problems.js';
import type { Change } from './edit-text.js';

export function parseToml(file: string, text: string): unknown {
  try {
    return getStaticTOMLValue(parseTOML(text));
  } catch (error) {
    if (!(error instanceof ParseError)) throw error;
    throw fileError(file, `Not valid TOML: ${error.message}.`, { line: error.lineNumber, column: error.column + 1 });
  }
}

/** Takes out all that stands under a path, and adds the new value as a table at the end. */
export function spliceToml(source: string, { path, value, written }: Change): string {
  let text = source;
  for (const [from, to] of rangesAt(source, path).reverse()) {
    const [before, after] = [text.slice(0, from), text.slice(to)];
    // One of the blank lines around a table goes with it.
    text =
      after === ''
        ? before.replace(/\n\n$/, '\n')
        : before + (/(?:^|\n\n)$/.test(before) ? after.replace(/^\n/, '') : after);
  }
  if (value === undefined) return text;
  const members = Object.entries(value as object).map(([key, each]) => `${printKey(key)} = ${print(each)}\n`);
  const table = written?.startsWith('[') ? written : `[${path.map(printKey).join('.')}]\n${members.join('')}`;
  return text.trim() === '' ? table : `${text.trimEnd()}\n\n${table}`;
}

/** The tables under a path as they are written, with their comments. */
export function tomlSourceAt(text: string, path: readonly string[]): string {
  return rangesAt(text, path)
    .map(([from, to]) => text.slice(from, to).replace(/\n?$/, '\n'))
    .join('\n');
}

/** Whole lines. */
function rangesAt(text: string, path: readonly string[]): [number, number][] {
  const keyOf = ({ key }: AST.TOMLKeyValue) => getStaticTOMLValue(key);
  const isUnder = (keys: (string | number)[]) => path.every((step, index) => keys[index] === step);
  return parseTOML(text)
    .body[0].body.flatMap((node): (AST.TOMLTable | AST.TOMLKeyValue)[] => {
      if (node.type === 'TOMLKeyValue') return isUnder(keyOf(node)) ? [node] : [];
      return isUnder(node.resolvedKey)
        ? [node]
        : node.body.filter((pair) => isUnder([...node.resolvedKey, ...keyOf(pair)]));
    })
    .map(({ range: [from, to] }) => [text.lastIndexOf('\n', from) + 1, text.indexOf('\n', to) + 1 || text.length]);
}

function printKey(key: string): string {
  return /^[\w-]+$/.test(key) ? key : JSON.stringify(key);
}

function print(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(print).join(', ')}]`;
  if (!isRecord(value)) return JSON.stringify(value);
  return `{ ${Object.entries(value)
    .map(([key, each]) => `${printKey(key)} = ${print(each)}`)
    .join(', ')} }`;
}

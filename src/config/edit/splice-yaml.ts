import { isDeepStrictEqual } from 'node:util';
import { isMap, isNode, isScalar, isSeq, parseDocument, stringify, type Pair, type YAMLMap, type YAMLSeq } from 'yaml';
import type { Change } from './edit-text.js';

const STYLE = { lineWidth: 0, aliasDuplicateObjects: false };

/** Changes one key and no other line. Printing the document anew would keep its comments, but not its layout. */
export function spliceYaml(source: string, change: Change): string {
  const text = source.replace(/[^\n]$/, '$&\n');
  const { contents } = parseDocument(text, { stringKeys: true });
  if (isMap(contents)) return spliceMap(text, contents, change);
  return change.value === undefined ? text : text + stringify(nest(change.path, change.value), STYLE);
}

/** For a layout that cannot be spliced. */
export function reprintYaml(text: string, { path, value }: Change): string {
  const document = parseDocument(text, { stringKeys: true });
  if (value === undefined) document.deleteIn(path);
  else document.setIn(path, document.createNode(value));
  return document.toString(STYLE);
}

function spliceMap(text: string, map: YAMLMap, { path: [key = '', ...rest], value }: Change): string {
  const pair = map.items.find((each) => isScalar(each.key) && each.key.value === key);
  if (pair && rest.length > 0 && isMap(pair.value) && pair.value.items.length > 0)
    return spliceMap(text, pair.value, { path: rest, value });
  if (value === undefined && (!pair || rest.length > 0)) return text;
  if (rest.length === 0 && isSeq(pair?.value) && !pair.value.flow && Array.isArray(value) && value.length > 0)
    return spliceList(text, pair.value, value);

  const [from, to] = pair ? rangeOf(pair) : [0, rangeOf(map.items.at(-1) as Pair)[1]];
  if (map.flow) {
    const member =
      value === undefined
        ? ''
        : stringify({ [key]: nest(rest, value) }, { ...STYLE, collectionStyle: 'flow' })
            .trim()
            .slice(1, -1)
            .trim();
    if (!pair) return `${text.slice(0, to)}, ${member}${text.slice(to)}`;
    if (member) return text.slice(0, from) + member + text.slice(to);
    const before = text.slice(0, from);
    const after = text.slice(to);
    return /^\s*,/.test(after) ? before + after.replace(/^\s*, */, '') : before.replace(/, *$/, '') + after;
  }

  const first = rangeOf(map.items[0] as Pair)[0];
  const indent = ' '.repeat(first - lineStart(text, first));
  const lines = value === undefined ? '' : stringify({ [key]: nest(rest, value) }, STYLE).replace(/^(?=.)/gm, indent);
  const end = text.indexOf('\n', text.slice(0, to).trimEnd().length) + 1;
  if (!pair) return text.slice(0, end) + lines + text.slice(end);
  // A comment at the end of a line that is rewritten stays there.
  const comment = (lines && /^\s*#.*/.exec(text.slice(to, end))?.[0]) || '';
  return text.slice(0, lineStart(text, from)) + lines.replace('\n', () => `${comment}\n`) + text.slice(end);
}

/** An item that stays keeps its lines, and the comments above them. */
function spliceList(text: string, list: YAMLSeq, items: readonly unknown[]): string {
  const start = lineStart(text, list.range?.[0] ?? 0);
  const indent = /^ */.exec(text.slice(start))?.[0] ?? '';
  let end = start;
  const written = list.items.filter(isNode).map((item) => {
    const from = end;
    end = text.indexOf('\n', text.slice(0, endOf(item)).trimEnd().length) + 1;
    return { value: item.toJSON() as unknown, lines: text.slice(from, end) };
  });
  const linesOf = (item: unknown) =>
    written.find(({ value }) => isDeepStrictEqual(value, item))?.lines ??
    stringify([item], STYLE).replace(/^(?=.)/gm, indent);
  return text.slice(0, start) + items.map(linesOf).join('') + text.slice(end);
}

/** The end of the last scalar or bracket in a value. */
function endOf(node: unknown): number {
  if (isMap(node) && !node.flow && node.items.length > 0) return rangeOf(node.items.at(-1) as Pair)[1];
  if (isSeq(node) && !node.flow && node.items.length > 0) return endOf(node.items.at(-1));
  return isNode(node) ? (node.range?.[1] ?? 0) : 0;
}

/** From the key to the end of the last scalar or bracket in its value. Comments after that belong to what follows. */
function rangeOf({ key, value }: Pair): [number, number] {
  const own = (isNode(key) && key.range) || [0, 0];
  const last = isMap(value) && !value.flow ? value.items.at(-1) : undefined;
  if (last) return [own[0], rangeOf(last)[1]];
  const isEmpty = isScalar(value) && value.source === '' && value.value === null;
  return [own[0], isNode(value) && value.range && !isEmpty ? endOf(value) : own[1] + 1];
}

function lineStart(text: string, offset: number): number {
  return text.lastIndexOf('\n', offset - 1) + 1;
}

function nest(path: readonly string[], value: unknown): unknown {
  return path.reduceRight((inner, key) => ({ [key]: inner }), value);
}

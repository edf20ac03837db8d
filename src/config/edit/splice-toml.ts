import { isDeepStrictEqual } from 'node:util';
import { getStaticTOMLValue, parseTOML, type AST } from 'toml-eslint-parser';
import { isRecord } from '../../protocol/raw-object.js';
import { isUnder, tomlPlaces, type TomlPlace } from '../toml-places.js';
import type { Change } from './edit-text.js';
import { printTomlKey, printTomlTable, printTomlValue } from './print-toml.js';

type Path = readonly string[];
type Inline = AST.TOMLInlineTable | AST.TOMLArray;

/** Sets or removes the value at a path, however the file spells it: as tables, dotted keys, inline tables or arrays. */
export function spliceToml(source: string, { path, value, written }: Change): string {
  if (value === undefined || value === null) return remove(source, path);
  const restored = written ? waysToRestore(source, path, written).find((text) => holds(text, path, value)) : undefined;
  return restored ?? set(source, path, value);
}

/** The tables and keys under a path as they are written, with their comments. */
export function tomlSourceAt(text: string, path: Path): string {
  return outermostAt(text, path)
    .map(({ node }, index) => {
      const gap = index > 0 && node.type === 'TOMLTable' ? '\n' : '';
      return gap + text.slice(...(isInline(node.parent) ? node.range : linesOf(text, node))).replace(/\n?$/, '\n');
    })
    .join('');
}

function set(source: string, path: Path, value: unknown): string {
  const printed = printTomlValue(value);
  const inline = setInline(source, path, printed);
  if (inline !== undefined) return inline;

  const old = placesIn(source).find((place) => isUnder(place.path, path));
  if (old?.node.type === 'TOMLTable' && old.path.length === path.length && isRecord(value)) {
    // The table keeps its place in the file, and its header.
    const [from, to] = linesOf(source, old.node);
    const header = source.slice(from, lineEnd(source, old.node.key.range[1])).trimEnd();
    const emptied = `${source.slice(0, from)}${header}\n${source.slice(to)}`;
    const text = remove(emptied, path, (place) => place.path.length > path.length);
    return text.slice(0, from) + printTomlTable(header, value) + text.slice(from + header.length + 1);
  }

  const text = remove(source, path);
  const parent = path.slice(0, -1);
  if (isRecord(value)) return addTable(text, path, printTomlTable(headerOf(text, path), value));
  const table = tableOf(text, parent);
  if (table) return addLines(text, table.node, `${printTomlKey(path.slice(table.path.length))} = ${printed}\n`);
  return addTable(text, parent, `${headerOf(text, parent)}\n${printTomlKey(path.slice(-1))} = ${printed}\n`);
}

/** Replaces a value that follows a `=`, or adds one inside braces or brackets. Nothing if the path leads to neither. */
function setInline(text: string, path: Path, printed: string): string | undefined {
  const holder = placesIn(text).findLast((place) => place.node.type !== 'TOMLTable' && isUnder(path, place.path));
  if (!holder || holder.node.type === 'TOMLTable') return undefined;
  const node = holder.node.type === 'TOMLKeyValue' ? holder.node.value : holder.node;
  const rest = path.slice(holder.path.length);
  if (rest.length === 0) return replace(text, node.range, printed);
  if (node.type === 'TOMLValue') throw new Error(`"${holder.path.join('.')}" is not a table.`);

  const without = remove(text, path);
  if (without !== text) return setInline(without, path, printed);
  const member = node.type === 'TOMLArray' ? printed : `${printTomlKey(rest)} = ${printed}`;
  const end = membersOf(node).at(-1)?.range[1];
  if (end !== undefined) return replace(text, [end, end], `, ${member}`);
  const start = node.range[0] + 1;
  const isBare = node.type === 'TOMLInlineTable' && text[start] === '}';
  return replace(text, [start, start], isBare ? ` ${member} ` : member);
}

/** The texts that put back what `tomlSourceAt` gave. Its keys are relative to a table that it does not name. */
function waysToRestore(source: string, path: Path, written: string): string[] {
  const first = attempt(() => parseTOML(written).body[0].body[0]);
  const text = remove(source, path);
  const ways = [
    () => (first?.type === 'TOMLTable' ? addTable(text, path, written) : undefined),
    ...path.map((_, depth) => () => {
      const table = first?.type === 'TOMLKeyValue' ? tableOf(text, path.slice(0, depth)) : undefined;
      return table && addLines(text, table.node, written);
    }),
    () => (first?.type === 'TOMLKeyValue' ? setInline(source, path, written.slice(...first.value.range)) : undefined),
  ];
  return ways.flatMap((way) => attempt(way) ?? []);
}

function holds(text: string, path: Path, value: unknown): boolean {
  const root: unknown = attempt(() => getStaticTOMLValue(parseTOML(text)));
  const found = path.reduce((parent, step) => (parent as Record<string, unknown> | undefined)?.[step], root);
  return found !== undefined && isDeepStrictEqual(JSON.parse(JSON.stringify(found)), JSON.parse(JSON.stringify(value)));
}

function remove(source: string, path: Path, only: (place: TomlPlace) => boolean = () => true): string {
  // From the end, so that the places before stay where they are, and an array's later items keep their indexes.
  return outermostAt(source, path, only).reduceRight(
    (text, { node }) => (isInline(node.parent) ? removeMember(text, node.range[0]) : removeLines(text, node)),
    source,
  );
}

function removeLines(text: string, node: TomlPlace['node']): string {
  const [from, to] = linesOf(text, node);
  const before = text.slice(0, from);
  const after = text.slice(to);
  // One of the blank lines around a table goes with it.
  if (after === '') return before.replace(/\n\n$/, '\n');
  return before + (/(?:^|\n\n)$/.test(before) ? after.replace(/^\n/, '') : after);
}

/** Takes the member that begins at `start` out of its braces or brackets, with one comma. Comments beside it stay. */
function removeMember(text: string, start: number): string {
  const program = parseTOML(text);
  const place = tomlPlaces(program).find(({ node }) => node.range[0] === start);
  if (!place) return text;
  const [from, to] = place.node.range;
  const before = program.tokens.findLast(({ range }) => range[1] <= from) as AST.Token;
  const after = program.tokens.find(({ range }) => range[0] >= to) as AST.Token;
  if (after.value === ',') {
    const head = text.slice(0, from);
    const tail = text.slice(to, after.range[0]).replace(/^[ \t]+$/, '') + text.slice(after.range[1]);
    const isOwnLine = /\n[ \t]*$/.test(head) && /^[ \t]*\n/.test(tail);
    return isOwnLine ? head.replace(/[ \t]*$/, '') + tail.replace(/^[ \t]*\n/, '') : head + tail.replace(/^[ \t]+/, '');
  }
  const head = text.slice(0, before.range[before.value === ',' ? 0 : 1]);
  const gap = text.slice(before.range[1], from);
  const tail = text.slice(to);
  return head + (gap.trim() === '' ? '' : gap) + (before.value === ',' ? tail : tail.replace(/^[ \t]+/, ''));
}

/** The table in which a key of `parent` is written: its own, or the one in which dotted keys make it. */
function tableOf(text: string, parent: Path): { node: AST.TOMLTable | AST.TOMLTopLevelTable; path: Path } | undefined {
  const program = parseTOML(text);
  if (parent.length === 0) return { node: program.body[0], path: [] };
  for (const { node, path } of tomlPlaces(program)) {
    if (!isUnder(path, parent)) continue;
    if (node.type === 'TOMLTable' && path.length === parent.length) return { node, path };
    if (node.type !== 'TOMLKeyValue' || isInline(node.parent)) continue;
    const tablePath = path.slice(0, -node.key.keys.length);
    if (tablePath.length < parent.length) return { node: node.parent, path: tablePath };
  }
  return undefined;
}

function addLines(text: string, table: AST.TOMLTable | AST.TOMLTopLevelTable, lines: string): string {
  const last = table.body.findLast(({ type }) => type === 'TOMLKeyValue') ?? ('key' in table ? table.key : undefined);
  if (!last) return text.trim() === '' ? lines : `${lines}\n${text}`;
  const end = lineEnd(text, last.range[1]);
  return text.slice(0, end).replace(/\n?$/, '\n') + lines + text.slice(end);
}

/** At the end of the file. A table inside an item of an array of tables must come before the next item. */
function addTable(text: string, path: Path, table: string): string {
  const item = arrayItemsAbove(text, path).at(-1);
  const last = item && placesIn(text).findLast((place) => place.node.type === 'TOMLTable' && isUnder(place.path, item));
  const end = last ? lineEnd(text, last.node.range[1]) : text.length;
  return text.trim() === '' ? table : `${text.slice(0, end).trimEnd()}\n\n${table}${text.slice(end)}`;
}

/** A header has no indexes, and `[[name]]` adds an item to an array of tables. */
function headerOf(text: string, path: Path): string {
  const indexes = arrayItemsAbove(text, path).map((item) => item.length - 1);
  const keys = path.filter((_, index) => !indexes.includes(index));
  const isNewItem = arrayItemsAbove(text, [...path.slice(0, -1), '0']).some((item) => item.length === path.length);
  return isNewItem ? `[[${printTomlKey(keys.slice(0, -1))}]]` : `[${printTomlKey(keys)}]`;
}

function arrayItemsAbove(text: string, path: Path): Path[] {
  return placesIn(text)
    .filter((place) => place.node.type === 'TOMLTable' && place.node.kind === 'array' && isUnder(path, place.path))
    .map((place) => place.path);
}

/** What stands under a path, without what is written inside it. */
function outermostAt(text: string, path: Path, only: (place: TomlPlace) => boolean = () => true): TomlPlace[] {
  const found: TomlPlace[] = [];
  for (const place of placesIn(text))
    if (isUnder(place.path, path) && only(place) && place.node.range[0] >= (found.at(-1)?.node.range[1] ?? 0))
      found.push(place);
  return found;
}

function placesIn(text: string): TomlPlace[] {
  return tomlPlaces(parseTOML(text));
}

function isInline(node: AST.TOMLNode): node is Inline {
  return node.type === 'TOMLInlineTable' || node.type === 'TOMLArray';
}

function membersOf(node: Inline): AST.TOMLNode[] {
  return node.type === 'TOMLArray' ? node.elements : node.body;
}

function linesOf(text: string, { range: [from, to] }: AST.TOMLNode): [number, number] {
  return [text.lastIndexOf('\n', from) + 1, lineEnd(text, to)];
}

function lineEnd(text: string, offset: number): number {
  return text.indexOf('\n', offset) + 1 || text.length;
}

function replace(text: string, [from, to]: readonly [number, number], by: string): string {
  return text.slice(0, from) + by + text.slice(to);
}

function attempt<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

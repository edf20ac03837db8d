import { createScanner, parseTree, type Node } from 'jsonc-parser';
import type { Change } from './edit-text.js';

/** Changes one member and no other character. The library's own `modify` drops the comments beside what it removes. */
export function spliceJson(source: string, { path, value, written }: Change): string {
  const options = { allowTrailingComma: true, allowEmptyContent: true };
  const parsed = parseTree(source, [], options);
  const text = parsed ? source : `${source.replace(/^\s+$/, '').replace(/[^\n]$/, '$&\n')}{}\n`;
  const root = parsed ?? parseTree(text, [], options);
  const unit = /^([ \t]+)"/m.exec(text)?.[1] ?? '  ';
  const print = (what: unknown, indent: string) => JSON.stringify(what, null, unit).replaceAll('\n', `\n${indent}`);

  const target = nodeAt(root, path);
  // A key that is written twice goes twice.
  if (value === undefined) return target?.parent ? spliceJson(remove(text, target.parent), { path, value }) : source;
  if (target) return replace(text, target, written ?? print(value, indentAt(text, target.offset)));

  const parentPath = path.slice(0, -1);
  const key = path.at(-1) ?? '';
  const parent = nodeAt(root, parentPath);
  if (parent?.type !== 'object')
    return spliceJson(spliceJson(text, { path: parentPath, value: {} }), { path, value, written });

  const last = parent.children?.at(-1);
  const outer = indentAt(text, parent.offset);
  const isOnOwnLine = last && text.slice(parent.offset, last.offset).includes('\n');
  const indent = isOnOwnLine ? indentAt(text, last.offset) : outer + unit;
  const end = last ? last.offset + last.length : parent.offset + 1;
  const hasTrailingComma = last !== undefined && commaAfter(text, end) !== undefined;
  const close = parent.offset + parent.length - 1;
  const gap = text.slice(end, close);
  return [
    text.slice(0, end) + (last && !hasTrailingComma ? ',' : '') + gap.trimEnd(),
    `${indent}${JSON.stringify(key)}: ${written ?? print(value, indent)}${hasTrailingComma ? ',' : ''}`,
    outer + text.slice(close),
  ].join('\n');
}

/** A value as it is written, with its comments. */
export function jsonSourceAt(text: string, path: readonly string[]): string | undefined {
  const root = parseTree(text, [], { allowTrailingComma: true });
  const node = nodeAt(root, path);
  return node && text.slice(node.offset, node.offset + node.length);
}

/** Of two members with one key the last counts, as it does to the hosts. */
function nodeAt(root: Node | undefined, path: readonly string[]): Node | undefined {
  return path.reduce(
    (node, key) =>
      node?.type === 'object'
        ? node.children?.findLast(({ children }) => children?.[0]?.value === key)?.children?.[1]
        : undefined,
    root,
  );
}

function replace(text: string, { offset, length }: Node, by: string): string {
  return text.slice(0, offset) + by + text.slice(offset + length);
}

function remove(text: string, property: Node): string {
  const siblings = property.parent?.children ?? [];
  const previous = siblings[siblings.indexOf(property) - 1];
  const end = property.offset + property.length;
  const comma = commaAfter(text, end) ?? (previous && commaAfter(text, previous.offset + previous.length));
  const without = (from: number, to?: number) => {
    const part = text.slice(from, to);
    return comma === undefined || comma < from || comma >= (to ?? Infinity)
      ? part
      : part.slice(0, comma - from) + part.slice(comma - from + 1);
  };
  const before = without(0, property.offset);
  const after = without(end);
  return /\n[ \t]*$/.test(before) && /^[ \t]*\n/.test(after)
    ? before.replace(/[ \t]*$/, '') + after.replace(/^[ \t]*\n/, '')
    : before + after;
}

function commaAfter(text: string, offset: number): number | undefined {
  const scanner = createScanner(text, true);
  scanner.setPosition(offset);
  scanner.scan();
  return text[scanner.getTokenOffset()] === ',' ? scanner.getTokenOffset() : undefined;
}

function indentAt(text: string, offset: number): string {
  return /^[ \t]*/.exec(text.slice(text.lastIndexOf('\n', offset) + 1, offset))?.[0] ?? '';
}

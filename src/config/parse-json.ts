import { findNodeAtLocation, parseTree, printParseErrorCode, type Node, type ParseError } from 'jsonc-parser';
import { parsedSizeOf } from '../protocol/parsed-size.js';
import { requireRoomToParse } from './document-size.js';
import { holdsText, type Document } from './document.js';
import { ConfigError, fileError, positionAt, type KeyPath, type Problem } from './problems.js';

const ADVICE: Record<string, string> = {
  InvalidEscapeCharacter: 'A backslash in a JSON string must be doubled, as in "C:\\\\Users".',
  InvalidUnicode: 'A backslash in a JSON string must be doubled, as in "C:\\\\users".',
  InvalidSymbol: 'Keys and strings need straight double quotes, and only plain spaces may stand between them.',
};

/** A syntax tree takes about this many times what its plain values do. */
const TREE_FACTOR = 4;

export function parseJson(file: string, text: string): Document {
  requireRoomToParse(file, text, (most) => TREE_FACTOR * parsedSizeOf(text, most / TREE_FACTOR));
  const errors: ParseError[] = [];
  const repeated: KeyPath[] = [];
  let root: Node | undefined;
  let value: unknown;
  try {
    root = parseTree(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
    if (root && errors.length === 0) value = toValue(root, [], text, repeated);
  } catch {
    throw fileError(file, 'The file is nested too deeply.');
  }
  if (errors.length > 0) throw new ConfigError(describe(file, text, errors));

  const locate: Document['locate'] = (path) => {
    const node = root && findNodeAtLocation(root, [...path]);
    if (node) return positionAt(text, node.parent?.type === 'property' ? node.parent.offset : node.offset);
    return path.length > 0 ? locate(path.slice(0, -1)) : undefined;
  };
  return { value, locate, repeated };
}

function toValue(node: Node, path: KeyPath, text: string, repeated: KeyPath[]): unknown {
  const children = node.children ?? [];
  if (node.type === 'array') return children.map((child, index) => toValue(child, [...path, index], text, repeated));
  if (node.type === 'number' && holdsText(path.slice(0, -1))) return text.slice(node.offset, node.offset + node.length);
  if (node.type !== 'object') return node.value;
  const members = new Map<string, unknown>();
  for (const property of children) {
    const [{ value: key }, value] = property.children as [{ value: string }, Node];
    if (members.has(key)) repeated.push([...path, key]);
    members.set(key, toValue(value, [...path, key], text, repeated));
  }
  return Object.fromEntries(members);
}

/** One slip sets off several errors, so each line reports only its first. */
function describe(file: string, text: string, errors: ParseError[]): Problem[] {
  const byLine = new Map<number, Problem>();
  for (const { error, offset } of errors.slice(0, 100)) {
    const position = positionAt(text, offset);
    const code = printParseErrorCode(error);
    const message = `Not valid JSON: ${code.replace(/\B[A-Z]/g, ' $&').toLowerCase()}. ${ADVICE[code] ?? ''}`.trim();
    if (!byLine.has(position.line)) byLine.set(position.line, { severity: 'error', file, ...position, message });
  }
  return [...byLine.values()];
}

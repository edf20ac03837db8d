import { isAlias, isMap, isNode, isPair, isScalar, isSeq, parseDocument, visit, type Document as Yaml } from 'yaml';
import { messageOf } from '../text/message-of.js';
import { holdsText, type Document } from './document.js';
import { ConfigError, fileError, positionAt, type KeyPath } from './problems.js';
import { requireRoomForYaml } from './yaml-size.js';

export function parseYaml(file: string, text: string): Document {
  requireRoomForYaml(file, text);
  // A pretty error quotes the line, which may hold a secret.
  const yaml = parseDocument(text, { merge: true, prettyErrors: false, stringKeys: true });
  // An unknown tag is only a warning to the parser, which would drop the first word of `!name value`.
  const faults = [...yaml.errors, ...yaml.warnings.filter(({ code }) => code === 'TAG_RESOLVE_FAILED')];
  if (faults.length > 0) {
    // Once the parser has lost the document, every word that follows is an error too.
    const lost = faults.findIndex(({ message }) => message.includes('token in YAML stream'));
    throw new ConfigError(
      faults.slice(0, lost < 0 ? 100 : Math.min(lost + 1, 100)).map(({ pos: [offset], message }) => ({
        severity: 'error',
        file,
        ...positionAt(text, offset),
        message: `Not valid YAML: ${withoutSource(message)}.${adviceAt(text, offset)}`,
      })),
    );
  }
  keepScalarsAsText(yaml);
  try {
    return { value: yaml.toJS(), locate: (path) => positionAt(text, offsetOf(yaml, path)), repeated: [] };
  } catch (error) {
    throw fileError(file, `Not valid YAML: ${withoutSource(messageOf(error))}.`);
  }
}

function adviceAt(text: string, offset: number): string {
  // The parser often stumbles a line before or after the one at fault.
  const { line } = positionAt(text, offset);
  const nearby = text.split('\n', line + 1).map((content, index) => ({ content, number: index + 1 }));
  for (const { content, number } of nearby.slice(Math.max(0, line - 2))) {
    if (/^ *\t\s*[^\s#]/.test(content)) return ` Line ${number} is indented with a tab: use spaces.`;
    if (/^ *```/.test(content)) return ` Line ${number} is a Markdown fence: remove it.`;
    if (/(?:^ *-?|:)\u00a0/.test(content)) return ` Line ${number} has a no-break space: type a plain one.`;
  }
  return text[offset - 1] === '$' || /[@!]/.test(text.charAt(offset)) ? ' Put the value in quotes.' : '';
}

/** The parser ends some messages with a colon and the text at fault, which may be a secret. */
function withoutSource(message: string): string {
  return message.replace(/(?<=\S): .*/s, '');
}

function keepScalarsAsText(yaml: Yaml): void {
  visit(yaml, {
    Pair(_, pair, ancestors) {
      const { value } = pair;
      if (!isSeq(value) && !isMap(value)) return;
      if (!holdsText([...ancestors, pair].filter(isPair).map(({ key }) => isScalar(key) && key.value))) return;
      for (const item of value.items) {
        const scalar = isPair(item) ? item.value : item;
        if (isScalar(scalar) && typeof scalar.value !== 'string' && (scalar.value !== null || scalar.source === '~')) {
          scalar.value = scalar.source;
        }
      }
    },
  });
}

function offsetOf(yaml: Yaml, path: KeyPath): number {
  let node: unknown = yaml.contents;
  let offset = yaml.contents?.range?.[0] ?? 0;
  for (const step of path) {
    if (isAlias(node)) node = node.resolve(yaml);
    const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === step) : undefined;
    const marker = isSeq(node) ? node.items[Number(step)] : pair?.key;
    if (!isNode(marker)) break;
    offset = marker.range?.[0] ?? offset;
    node = pair ? pair.value : marker;
  }
  return offset;
}

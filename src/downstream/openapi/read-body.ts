import { listOf, recordOf, textOf } from '../../protocol/loose-values.js';
import { isRecord } from '../../protocol/raw-object.js';
import { isReference, nameOf, type ApiDocument, type Node } from './api-document.js';
import { essenceOf, isConcreteType, isJsonType, isTextType } from './media-types.js';
import { readFlag, readStyle } from './read-parameters.js';
import type { Styled } from './styles.js';

/** Of several media types, the one of the earliest kind is sent. */
const KINDS = ['json', 'form', 'multipart', 'text', 'binary'] as const;

export interface Field {
  /** Several where `allOf` describes it more than once. */
  schemas: unknown[];
  required: boolean;
  /** Of a multipart body: it holds bytes, or a list of them. */
  file?: 'one' | 'many' | undefined;
}

export interface Body {
  kind: (typeof KINDS)[number];
  mediaType: string;
  required: boolean;
  description: string | undefined;
  schema: unknown;
  fields: Map<string, Field>;
  /** Its fields are all that there is to say of it. */
  isPlain: boolean;
  encodings: Map<string, { contentType: string | undefined; styled: Styled | undefined }>;
}

const BEYOND_FIELDS = [
  ...['oneOf', 'anyOf', 'not', 'if', 'enum', 'const', 'patternProperties', 'dependentSchemas', 'dependentRequired'],
  ...['additionalProperties', 'unevaluatedProperties'],
];

export function readBody(document: ApiDocument, written: unknown): Body {
  const node = document.follow(written, 'its requestBody');
  const [chosen] = Object.entries(recordOf(node.content))
    .map(([type, value]) => ({ type, media: recordOf(value), kind: kindOf(document, type, recordOf(value).schema) }))
    .sort((a, b) => rankOf(a) - rankOf(b));
  if (!chosen) throw new Error('its requestBody has no "content"');
  const { kind, type, media } = chosen;
  if (kind === 'binary' && essenceOf(type).startsWith('multipart/'))
    throw new Error(`its body is ${essenceOf(type)}, and of the multipart types only form-data can be sent`);
  const fallback = { json: 'application/json', text: 'text/plain' }[kind as string] ?? 'application/octet-stream';
  const hasFields = kind !== 'text' && kind !== 'binary';
  const { fields, isPlain } = readFields(document, hasFields ? media.schema : undefined);
  for (const field of kind === 'multipart' ? fields.values() : []) field.file = fileKind(document, field.schemas);
  return {
    kind,
    mediaType: isConcreteType(type) ? type : fallback,
    required: readFlag(node, 'required') === true,
    description: textOf(node.description),
    schema: media.schema,
    fields,
    isPlain,
    encodings: new Map(
      Object.entries(recordOf(media.encoding)).map(([name, value]) => [name, readEncoding(name, recordOf(value))]),
    ),
  };
}

function rankOf({ kind, type }: { kind: Body['kind']; type: string }): number {
  return essenceOf(type) === 'application/json' ? -1 : KINDS.indexOf(kind);
}

function kindOf(document: ApiDocument, type: string, schema: unknown): Body['kind'] {
  if (isJsonType(type)) return 'json';
  if (essenceOf(type) === 'application/x-www-form-urlencoded') return 'form';
  if (essenceOf(type) === 'multipart/form-data') return 'multipart';
  if (isTextType(type)) return 'text';
  // Springfox and others write a wildcard for an ordinary JSON body.
  return /^(?:\*|application)\/\*/.test(type) && !fileKind(document, [schema]) ? 'json' : 'binary';
}

function readEncoding(name: string, node: Node) {
  const isStyled = ['style', 'explode', 'allowReserved'].some((key) => key in node);
  const types = textOf(node.contentType)?.split(',') ?? [];
  return {
    contentType: types.map((type) => type.trim()).find(isConcreteType),
    styled: isStyled ? readStyle(node, name, 'query') : undefined,
  };
}

/** The schemas, and all that they take in by `$ref` and by the given keywords. */
function gather(document: ApiDocument, schemas: unknown[], keywords: string[]): Node[] {
  const found = new Set(schemas);
  for (const node of found) {
    if (isReference(node)) found.add(document.target(node));
    for (const keyword of keywords) for (const member of listOf(recordOf(node)[keyword])) found.add(member);
  }
  return [...found].filter(isRecord);
}

function readFields(document: ApiDocument, schema: unknown): Pick<Body, 'fields' | 'isPlain'> {
  const nodes = gather(document, [schema], ['allOf', 'anyOf', 'oneOf']);
  const required = new Set(nodes.flatMap((node) => listOf(node.required).map(nameOf)));
  const fields = new Map<string, Field>();
  for (const [name, property] of nodes.flatMap((node) => Object.entries(recordOf(node.properties)))) {
    const field = fields.get(name) ?? { schemas: [], required: required.has(name) };
    field.schemas.push(property);
    fields.set(name, field);
  }
  const isObject = (node: Node) => [node.type ?? 'object'].flat().includes('object');
  const isPlain =
    fields.size > 0 &&
    [...required].every((name) => fields.has(name)) &&
    nodes.every((node) => isObject(node) && !BEYOND_FIELDS.some((keyword) => node[keyword]));
  return { fields, isPlain };
}

function fileKind(document: ApiDocument, schemas: unknown[]): Field['file'] {
  const keywords = ['allOf', 'anyOf', 'oneOf'];
  const nodes = gather(document, schemas, keywords);
  if (isBytes(nodes)) return 'one';
  const items = nodes.flatMap((node) => node.items ?? []);
  return items.length > 0 && isBytes(gather(document, items, keywords)) ? 'many' : undefined;
}

/** 3.0 says `format: binary`. 3.1 names a media type with no encoding, or gives no type at all. */
function isBytes(nodes: Node[]): boolean {
  const isMarked = ({ format, contentMediaType: type, contentEncoding }: Node) =>
    format === 'binary' || (typeof type === 'string' && !isTextType(type) && !contentEncoding);
  const isTyped = (node: Node) => ['type', 'properties', 'items', 'enum', 'const'].some((keyword) => keyword in node);
  return nodes.some(isMarked) || !nodes.some(isTyped);
}

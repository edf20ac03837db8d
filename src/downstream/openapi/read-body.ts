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

interface Media {
  type: string;
  schema: unknown;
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
  /** Of a multipart body that has no fields, and is itself a file or a list of them. */
  file: Field['file'];
  /** Where both are offered: the type for an object, which is merged, and the JSON Patch type for a list. */
  patches: { merge: Media; list: Media } | undefined;
  encodings: Map<string, { contentType: string | undefined; styled: Styled | undefined }>;
}

const BEYOND_FIELDS = [
  'oneOf',
  'anyOf',
  'not',
  'if',
  'enum',
  'const',
  'patternProperties',
  'dependentSchemas',
  'dependentRequired',
  'additionalProperties',
  'unevaluatedProperties',
];

export function readBody(document: ApiDocument, written: unknown): Body | undefined {
  const node = document.follow(written, 'its requestBody');
  const offered = Object.entries(recordOf(node.content))
    .map(([type, value]) => {
      const media = isReference(value) ? document.follow(value, 'a media type') : recordOf(value);
      return { type, media, schema: media.schema, kind: kindOf(document, type, media.schema) };
    })
    .sort((a, b) => rankOf(a) - rankOf(b));
  const [chosen] = offered;
  if (!chosen && node.required !== true) return undefined;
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
    file: kind === 'multipart' && fields.size === 0 ? wholeFileKind(document, media.schema) : undefined,
    patches: /patch\+json/i.test(type) ? patchesOf(offered) : undefined,
    encodings: new Map(
      Object.entries(recordOf(media.encoding)).map(([name, value]) => [name, readEncoding(name, recordOf(value))]),
    ),
  };
}

function patchesOf(offered: Media[]): Body['patches'] {
  const named = (pattern: RegExp) => offered.find(({ type }) => isConcreteType(type) && pattern.test(essenceOf(type)));
  const list = named(/^application\/json-patch\+json$/);
  const merge = named(/^application\/merge-patch\+json$/) ?? named(/merge-patch\+json$/);
  return list && merge && { merge, list };
}

function rankOf({ kind, type }: { kind: Body['kind']; type: string }): number {
  return essenceOf(type) === 'application/json' ? -1 : KINDS.indexOf(kind);
}

function kindOf(document: ApiDocument, type: string, schema: unknown): Body['kind'] {
  if (isJsonType(type)) return 'json';
  if (essenceOf(type) === 'application/x-www-form-urlencoded')
    return isOnly('string', document, schema) ? 'text' : 'form';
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

function isOnly(type: string, document: ApiDocument, schema: unknown): boolean {
  return gather(document, [schema], ['allOf']).some((node) => node.type === type);
}

/** A form has fields, so a schema that is no object can only describe what is uploaded. */
function wholeFileKind(document: ApiDocument, schema: unknown): Field['file'] {
  if (isOnly('array', document, schema)) return 'many';
  if (isOnly('string', document, schema)) return 'one';
  return schema ? fileKind(document, [schema]) : undefined;
}

function fileKind(document: ApiDocument, schemas: unknown[]): Field['file'] {
  const keywords = ['allOf', 'anyOf', 'oneOf'];
  const nodes = gather(document, schemas, keywords);
  if (isBytes(nodes)) return 'one';
  const items = nodes.flatMap((node) => node.items ?? []);
  return items.length > 0 && isBytes(gather(document, items, keywords)) ? 'many' : undefined;
}

/** Swagger says `type: file`, and 3.0 `format: binary`. 3.1 names a media type with no encoding, or gives no type at all. */
function isBytes(nodes: Node[]): boolean {
  const isMarked = ({ type, format, contentMediaType: media, contentEncoding }: Node) =>
    type === 'file' || format === 'binary' || (typeof media === 'string' && !isTextType(media) && !contentEncoding);
  const isTyped = (node: Node) => ['type', 'properties', 'items', 'enum', 'const'].some((keyword) => keyword in node);
  return nodes.some(isMarked) || !nodes.some(isTyped);
}

import { listOf, recordOf, textOf } from '../../protocol/loose-values.js';
import { isRecord } from '../../protocol/raw-object.js';
import { upgradeSchema } from '../../protocol/schema/upgrade-schema.js';
import { LIST_KEYWORDS, SCHEMA_KEYWORDS, walkSchema, type Schema } from '../../protocol/schema/walk-schema.js';
import { isReference, nameOf, type ApiDocument, type Node } from './api-document.js';

/** Anything else is dropped: OpenAPI's own keywords, extensions, and the identifiers that would move `$ref`s. */
const PLAIN_KEYWORDS = new Set([
  'type',
  'enum',
  'const',
  'default',
  'format',
  'pattern',
  'deprecated',
  'multipleOf',
  'uniqueItems',
  'minimum',
  'maximum',
  'exclusiveMinimum',
  'exclusiveMaximum',
  'dependentRequired',
  'contentEncoding',
  'contentMediaType',
  ...['Length', 'Items', 'Contains', 'Properties'].flatMap((what) => [`min${what}`, `max${what}`]),
]);
/** Some generators write the numbers of these in quotes. */
const NUMERIC_KEYWORD = /^(?:min|max|exclusive|multipleOf)/;
const MAP_KEYWORDS = ['properties', 'patternProperties', 'dependentSchemas'];
/** A schema up to this long, with no references of its own, is written where it is used. */
const INLINE_LENGTH = 500;
const DEFS = '#/$defs/';

/** Turns a document's schemas into JSON Schema 2020-12 for requests. What is referred to is converted once. */
export class SchemaConverter {
  readonly #names = new Map<unknown, string | undefined>();
  readonly #sources = new Map<string, unknown>();
  readonly #definitions = new Map<string, { schema: Schema; uses: string[] }>();

  constructor(private readonly document: ApiDocument) {}

  /** With `open`, a reference at the top is replaced by its target whatever the size. */
  convert(source: unknown, open = false): Schema {
    const schema = this.#convert(open && isReference(source) ? this.#opened(source) : (source ?? {}));
    if (typeof schema === 'boolean') return schema ? {} : { not: {} };
    if (!isRecord(schema)) throw new Error(`the schema ${JSON.stringify(schema).slice(0, 60)} is not an object`);
    return upgradeSchema(schema);
  }

  /** The schema with the `$defs` that it needs. */
  complete(schema: Schema): Schema {
    const names = new Set(usesOf(schema));
    const entries: [string, Schema][] = [];
    for (const name of names) {
      let definition = this.#definitions.get(name);
      if (!definition) {
        const converted = this.convert(this.#sources.get(name));
        this.#definitions.set(name, (definition = { schema: converted, uses: usesOf(converted) }));
      }
      entries.push([name, definition.schema]);
      for (const used of definition.uses) names.add(used);
    }
    return entries.length > 0 ? { ...schema, $defs: Object.fromEntries(entries) } : schema;
  }

  /** Such a property is the API's to fill in, and has no place in a request. */
  isReadOnly(property: unknown): boolean {
    const target = isReference(property) ? this.document.target(property) : undefined;
    return recordOf(property).readOnly === true || recordOf(target).readOnly === true;
  }

  #opened(source: Node): unknown {
    return Object.keys(source).length === 1 ? this.document.target(source) : source;
  }

  #convert(source: unknown): unknown {
    if (!isRecord(source)) return source;
    const referring = isReference(source);
    // 3.0 ignores the constraints beside a reference.
    const own = referring && this.document.isBefore31 ? { description: source.description } : source;
    let schema = this.#keywords(own);
    if (referring) {
      const target = this.#refer(source);
      const onlyDescribed = Object.keys(schema).every((keyword) => keyword === 'description');
      schema =
        isReference(target) || onlyDescribed
          ? { ...target, ...schema }
          : { ...schema, allOf: [target, ...listOf(schema.allOf)] };
    }
    return source.nullable === true || source['x-nullable'] === true ? orNull(schema) : schema;
  }

  #keywords(source: Node): Schema {
    const schema: Schema = {};
    const properties = recordOf(source.properties);
    const isWritable = (name: string) => !this.isReadOnly(properties[name]);
    for (const [keyword, value] of Object.entries(source)) {
      if (value === null && keyword !== 'const' && keyword !== 'default') continue;
      if (PLAIN_KEYWORDS.has(keyword)) {
        schema[keyword] = value;
      } else if (SCHEMA_KEYWORDS.includes(keyword) || LIST_KEYWORDS.includes(keyword)) {
        schema[keyword] = Array.isArray(value) ? value.map((each) => this.#convert(each)) : this.#convert(value);
      } else if (MAP_KEYWORDS.includes(keyword)) {
        const entries = Object.entries(recordOf(value)).filter(
          ([name]) => keyword !== 'properties' || isWritable(name),
        );
        schema[keyword] = Object.fromEntries(entries.map(([name, each]) => [name, this.#convert(each ?? {})]));
      }
    }
    for (const keyword of ['title', 'description'])
      if (textOf(source[keyword])) schema[keyword] = textOf(source[keyword]);
    const required = new Set(listOf(source.required).map(nameOf).filter(isWritable));
    if (required.size > 0) schema.required = [...required];
    if (Array.isArray(source.examples)) schema.examples = source.examples;
    else if (source.example !== undefined) schema.examples = [source.example];
    return tidy(schema);
  }

  #refer(source: Node & { $ref: string }): Schema {
    const target = this.document.target(source);
    if (!this.#names.has(target)) {
      const text = JSON.stringify(target);
      const isSmall = text.length <= INLINE_LENGTH && !text.includes('"$ref"');
      this.#names.set(target, isSmall ? undefined : this.#newName(source.$ref, target));
    }
    const name = this.#names.get(target);
    return name === undefined ? this.convert(target) : { $ref: DEFS + name };
  }

  #newName(reference: string, target: unknown): string {
    const last = reference.slice(reference.lastIndexOf('/') + 1).slice(0, 100);
    const stem = last.replace(/\.(?:json|ya?ml)$/, '').replace(/[^\w.-]+/g, '_') || 'schema';
    let name = stem;
    for (let count = this.#sources.size; this.#sources.has(name); count++) name = `${stem}_${count}`;
    this.#sources.set(name, target);
    return name;
  }
}

function usesOf(schema: Schema): string[] {
  const names: string[] = [];
  walkSchema(schema, ({ $ref }) => typeof $ref === 'string' && names.push($ref.slice(DEFS.length)));
  return names;
}

function orNull(schema: Schema): Schema {
  const composed = ['$ref', 'const', 'allOf', 'anyOf', 'oneOf'].some((keyword) => keyword in schema);
  if (composed) {
    const { description, ...rest } = schema;
    return { ...(description !== undefined && { description }), anyOf: [rest, { type: 'null' }] };
  }
  return {
    ...schema,
    ...('type' in schema && { type: [...new Set([schema.type, 'null'].flat())] }),
    ...(Array.isArray(schema.enum) && { enum: [...new Set([...listOf(schema.enum), null])] }),
  };
}

/** Takes out what would mislead a model or stop a client's validator. The API checks for itself. */
function tidy(schema: Schema): Schema {
  // Swagger's type for an upload.
  if (schema.type === 'file') Object.assign(schema, { type: 'string', format: 'binary' });
  if (schema.format === 'binary' || schema.format === 'byte') {
    schema.contentEncoding = 'base64';
    delete schema.format;
  }
  for (const [keyword, value] of Object.entries(schema))
    if (NUMERIC_KEYWORD.test(keyword) && typeof value === 'string' && /^-?\d+(?:\.\d+)?$/.test(value))
      schema[keyword] = Number(value);
  // Unquoted in YAML, the type `null` is no string.
  if (Array.isArray(schema.type)) schema.type = schema.type.map(nameOf);
  const wasRounded = (value: unknown) => Number.isInteger(value) && !Number.isSafeInteger(value);
  for (const keyword of ['enum', 'const', 'default', 'examples'])
    if ([schema[keyword]].flat().some(wasRounded)) Reflect.deleteProperty(schema, keyword);
  if (schema.type === 'string' && Array.isArray(schema.enum))
    schema.enum = schema.enum.map((each: unknown) => textOf(each) ?? each);
  if (typeof schema.pattern !== 'string') delete schema.pattern;
  try {
    if (typeof schema.pattern === 'string') new RegExp(schema.pattern, 'u');
  } catch {
    schema.description = `${textOf(schema.description) ?? ''} Pattern: ${String(schema.pattern)}`.trim();
    delete schema.pattern;
  }
  return schema;
}

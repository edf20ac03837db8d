import { recordOf, textOf } from '../../protocol/loose-values.js';
import type { Schema } from '../../protocol/schema/walk-schema.js';
import type { Body, Field } from './read-body.js';
import { ARGUMENT_NAME, freeName, type Parameter } from './read-parameters.js';
import type { SchemaConverter } from './schema-converter.js';

export interface ToolInput {
  schema: Schema;
  names: ReadonlySet<string>;
  required: string[];
  /** The one argument that is the body, or the arguments that are its fields. */
  body: string | ReadonlySet<string> | undefined;
}

interface Argument {
  name: string;
  schema: Schema;
  required: boolean;
}

const BYTES = { type: 'string', contentEncoding: 'base64' };
const JSON_PATCH = {
  description: 'A JSON Patch (RFC 6902).',
  type: 'array',
  items: { type: 'object', properties: { op: { type: 'string' }, path: { type: 'string' } }, required: ['op', 'path'] },
};
const FILE_ADVICE = 'A file: its bytes in base64, or data:TYPE;name=FILENAME;base64,BYTES to name it.';

/** A body's fields stand beside the parameters if it is a plain object and every name is free. Else it is `body`. */
export function toolInput(parameters: Parameter[], body: Body | undefined, converter: SchemaConverter): ToolInput {
  const all = parameters.map(({ argument, name, place, schema, description, required }): Argument => {
    const converted = converter.convert(schema);
    const origin = argument === name ? undefined : `The ${place} parameter "${name}".`;
    return { name: argument, required, schema: described(converted, description ?? converted.description, origin) };
  });
  const taken = new Set(all.map(({ name }) => name));
  const fields = [...(body?.fields ?? [])].filter(
    ([, { schemas }]) => !schemas.some((each) => converter.isReadOnly(each)),
  );
  let mapping: ToolInput['body'];
  if (body?.isPlain && fields.every(([name]) => ARGUMENT_NAME.test(name) && !taken.has(name))) {
    mapping = new Set(fields.map(([name]) => name));
    for (const [name, field] of fields) {
      const schema = fieldSchema(field, converter);
      const note = field.required && !body.required ? 'Required if any field of the body is given.' : undefined;
      all.push({
        name,
        required: field.required && body.required,
        schema: described(schema, schema.description, note),
      });
    }
  } else if (body) {
    mapping = freeName(taken.has('body') ? 'request_body' : 'body', taken);
    all.push({ name: mapping, required: body.required, schema: bodySchema(body, converter) });
  }

  const required = all.filter((each) => each.required).map(({ name }) => name);
  const schema = converter.complete({
    type: 'object',
    properties: Object.fromEntries(all.map((each) => [each.name, each.schema])),
    ...(required.length > 0 && { required }),
    additionalProperties: false,
  });
  return { schema, names: new Set(all.map(({ name }) => name)), required, body: mapping };
}

function bodySchema(body: Body, converter: SchemaConverter): Schema {
  const { kind, mediaType, description } = body;
  if (kind === 'binary') return described(BYTES, description, `The request body (${mediaType}), in base64.`);
  if (kind === 'text') return described({ type: 'string' }, description, `The request body, as ${mediaType} text.`);
  if (body.patches) {
    const merge = described(converter.convert(body.patches.merge.schema, true), 'A merge patch: the fields to change.');
    return described({ anyOf: [merge, JSON_PATCH] }, description ?? 'The request body.');
  }
  const schema = converter.convert(body.schema, true);
  // A schema that says nothing leaves the fields of the form to the caller.
  if (body.file && Object.keys(schema).length > 0)
    return fieldSchema({ schemas: [{ description }], required: true, file: body.file }, converter);
  for (const [name, field] of body.fields)
    if (field.file) schema.properties = { ...recordOf(schema.properties), [name]: fieldSchema(field, converter) };
  return described(schema, description ?? schema.description ?? 'The request body.');
}

function fieldSchema({ schemas, file }: Field, converter: SchemaConverter): Schema {
  const converted = schemas.map((schema) => converter.convert(schema));
  const [first = {}] = converted;
  if (file) return described(file === 'one' ? BYTES : { type: 'array', items: BYTES }, first.description, FILE_ADVICE);
  return converted.length > 1 ? { allOf: converted } : first;
}

function described(schema: Schema, ...texts: unknown[]): Schema {
  const description = texts.flatMap((text) => textOf(text)?.trim() ?? []).join(' ');
  return description ? { ...schema, description } : schema;
}

import { asObject, RawObject } from '../protocol/raw-object.js';
import { schemaChecker } from '../protocol/schema/schema-checker.js';
import { upgradeSchema } from '../protocol/schema/upgrade-schema.js';
import { walkSchema, type Schema } from '../protocol/schema/walk-schema.js';
import type { Tool } from './catalog.js';

type Checker = (input: unknown) => string | undefined;

const checkers = new WeakMap<Tool, Checker>();

export function isReadOnly({ rest }: Tool): boolean {
  return RawObject.parse(rest).object('annotations')?.raw('readOnlyHint') === 'true';
}

/** What is wrong with arguments for the tool. Where its schema cannot be run here, its server is left to judge. */
export function argumentFault(tool: Tool, input: RawObject): string | undefined {
  try {
    const check =
      checkers.get(tool) ?? schemaChecker(withoutFormats(RawObject.parse(tool.rest).get('inputSchema') as Schema));
    checkers.set(tool, check);
    return check(input.toJSON());
  } catch {
    return undefined;
  }
}

/** In JSON Schema a format is a remark, and servers differ in what they take for one. */
function withoutFormats(written: Schema): Schema {
  const schema = upgradeSchema(written);
  walkSchema(schema, (part) => delete part.format);
  return schema;
}

/** The text blocks of a tool's result. */
export function textOf(result: RawObject): string {
  return (result.items('content') ?? []).flatMap((block) => asObject(block)?.string('text') ?? []).join('\n');
}

export function isError(result: RawObject): boolean {
  return result.raw('isError') === 'true';
}

/** A result's structured content, else its text if that is JSON. */
export function jsonOf(result: RawObject): string | undefined {
  const structured = result.raw('structuredContent');
  if (structured !== undefined) return structured;
  const text = textOf(result);
  try {
    JSON.parse(text);
    return text;
  } catch {
    return undefined;
  }
}

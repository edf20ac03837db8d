import { isJson } from '../protocol/json-scanner.js';
import { asObject, RawObject } from '../protocol/raw-object.js';
import { schemaChecker } from '../protocol/schema/schema-checker.js';
import { upgradeSchema } from '../protocol/schema/upgrade-schema.js';
import { walkSchema, type Schema } from '../protocol/schema/walk-schema.js';
import { unlessSlow } from '../text/unless-slow.js';
import type { Tool } from './catalog.js';

type Checker = (input: unknown) => string | undefined;

const checkers = new WeakMap<Tool, Checker>();
const TRUSTING: Checker = () => undefined;
/** Keywords whose cost can grow much faster than the arguments. */
const COSTLY = /"(?:pattern|patternProperties|uniqueItems|\$ref)"/;
const LARGE = 10_000;

export function isReadOnly({ rest }: Tool): boolean {
  return RawObject.parse(rest).object('annotations')?.raw('readOnlyHint') === 'true';
}

/** What is wrong with arguments for the tool. Where its schema cannot be run here, its server is left to judge. */
export function argumentFault(tool: Tool, input: RawObject): string | undefined {
  try {
    const check = checkers.get(tool) ?? checkerOf(tool);
    checkers.set(tool, check);
    if (input.toString().length < LARGE && !COSTLY.test(tool.rest)) return check(input.toJSON());
    const value = input.toJSON();
    const fault = unlessSlow<string | undefined | null>(() => check(value), null);
    // Otherwise each of a script's calls could hold the gateway up as long.
    if (fault === null) checkers.set(tool, TRUSTING);
    return fault ?? undefined;
  } catch {
    return undefined;
  }
}

/** In JSON Schema a format is a remark, and servers differ in what they take for one. */
function checkerOf({ rest }: Tool): Checker {
  const schema = upgradeSchema(RawObject.parse(rest).get('inputSchema') as Schema);
  const hasFormat = (part: unknown) => JSON.stringify(part ?? null).includes('"format":');
  walkSchema(schema, (part) => {
    delete part.format;
    // Without their formats, choices that only those told apart would all fit, and a `not` would refuse more.
    if (hasFormat(part.oneOf)) {
      part.anyOf ??= part.oneOf;
      delete part.oneOf;
    }
    if (hasFormat(part.not)) delete part.not;
    if (hasFormat(part.if)) delete part.if;
  });
  return schemaChecker(schema);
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
  return isJson(text) ? text : undefined;
}

import { isRecord } from '../../protocol/raw-object.js';

const KEYWORDS = new Set(
  '$schema $defs definitions $ref title description type enum const anyOf properties required additionalProperties items minItems maxItems pattern minimum maximum exclusiveMinimum exclusiveMaximum multipleOf'.split(
    ' ',
  ),
);

/**
 * Whether OpenAI's strict mode takes this schema. The libraries ask for that mode unless told not to, and
 * OpenAI then refuses any schema with an optional property. A wrong "no" costs little, since answers are checked.
 */
export function isStrictSchema(schema: unknown): boolean {
  return isRecord(schema) && schema.type === 'object' && !schema.anyOf && isClosed(schema);
}

function isClosed(schema: unknown): boolean {
  if (!isRecord(schema) || !Object.keys(schema).every((keyword) => KEYWORDS.has(keyword))) return false;
  const { type, $ref, anyOf, properties, required, items, $defs, definitions } = schema;
  if ($ref !== undefined) return Object.keys(schema).length === 1;
  const types = [type].flat();
  const allRequired =
    isRecord(properties) && Array.isArray(required) && Object.keys(properties).every((key) => required.includes(key));
  if (types.includes('object') && !(allRequired && schema.additionalProperties === false)) return false;
  const inner = [properties, $defs, definitions, anyOf].flatMap((each) =>
    Object.values((each ?? {}) as Record<string, unknown>),
  );
  return (type ?? anyOf) !== undefined && inner.every(isClosed) && (!types.includes('array') || isClosed(items));
}

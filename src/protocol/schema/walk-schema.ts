import { isRecord } from '../raw-object.js';

export type Schema = Record<string, unknown>;

/** Keywords whose value is a schema. */
export const SCHEMA_KEYWORDS = [
  'items',
  'contains',
  'additionalProperties',
  'propertyNames',
  'if',
  'then',
  'else',
  'not',
  'unevaluatedItems',
  'unevaluatedProperties',
  'contentSchema',
];
/** Keywords whose value is a list of schemas. */
export const LIST_KEYWORDS = ['prefixItems', 'allOf', 'anyOf', 'oneOf'];
/** Keywords whose value maps names to schemas. */
export const MAP_KEYWORDS = ['properties', 'patternProperties', 'dependentSchemas', '$defs', 'definitions'];

/** Visits a JSON Schema 2020-12 and its subschemas, each parent before its children are looked up. */
export function walkSchema(
  schema: unknown,
  visit: (schema: Schema, path: string[]) => void,
  path: string[] = [],
): void {
  if (!isRecord(schema)) return;
  visit(schema, path);
  for (const [keyword, value] of Object.entries(schema)) {
    if (SCHEMA_KEYWORDS.includes(keyword)) {
      walkSchema(value, visit, [...path, keyword]);
    } else if (Array.isArray(value) ? LIST_KEYWORDS.includes(keyword) : MAP_KEYWORDS.includes(keyword)) {
      for (const [key, child] of Object.entries(value ?? {})) walkSchema(child, visit, [...path, keyword, key]);
    }
  }
}

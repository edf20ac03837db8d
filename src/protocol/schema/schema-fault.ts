import { isRecord } from '../raw-object.js';
import { LIST_KEYWORDS, MAP_KEYWORDS, SCHEMA_KEYWORDS, walkSchema } from './walk-schema.js';

type Test = (value: unknown) => boolean;

const TYPES = ['object', 'array', 'string', 'number', 'integer', 'boolean', 'null'];

const isString: Test = (value) => typeof value === 'string';
const isSchema: Test = (value) => typeof value === 'boolean' || isRecord(value);
const isType: Test = (value) => TYPES.includes(value as string);
const isSetOf = (test: Test) => (value: unknown) =>
  Array.isArray(value) && value.every(test) && new Set(value).size === value.length;
const isMapOf = (test: Test) => (value: unknown) => isRecord(value) && Object.values(value).every(test);
const isFilledList = (value: unknown): value is unknown[] => Array.isArray(value) && value.length > 0;

/** The 2020-12 meta-schema's demands. A validator library would cost more to load than all our code. */
const RULES: [keywords: string[], expected: string, test: Test][] = [
  [SCHEMA_KEYWORDS, 'a schema', isSchema],
  [LIST_KEYWORDS, 'a list of schemas', (value) => isFilledList(value) && value.every(isSchema)],
  [MAP_KEYWORDS, 'a map of schemas', isMapOf(isSchema)],
  [['type'], `one of ${TYPES.join(', ')}`, (value) => isType(value) || (isFilledList(value) && isSetOf(isType)(value))],
  [['required'], 'a list of distinct names', isSetOf(isString)],
  [['dependentRequired'], 'a map of lists of names', isMapOf(isSetOf(isString))],
  [['enum', 'examples'], 'a list', Array.isArray],
  [['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum'], 'a number', (value) => typeof value === 'number'],
  [['multipleOf'], 'a number above 0', (value) => typeof value === 'number' && value > 0],
  [
    ['Length', 'Items', 'Contains', 'Properties'].flatMap((what) => [`min${what}`, `max${what}`]),
    'a whole number from 0',
    (value) => Number.isInteger(value) && (value as number) >= 0,
  ],
  [['uniqueItems', 'deprecated', 'readOnly', 'writeOnly'], 'true or false', (value) => typeof value === 'boolean'],
  [['title', 'description', 'pattern', 'format', '$schema', '$ref', '$comment'], 'a string', isString],
  [['$id'], 'a URI with no fragment', (value) => typeof value === 'string' && /^[^#]*#?$/.test(value)],
];

const RULE_OF = new Map(RULES.flatMap(([keywords, ...rule]) => keywords.map((keyword) => [keyword, rule] as const)));

/** Why `schema` is not valid JSON Schema 2020-12, or `undefined` if it is. */
export function schemaFault(schema: unknown): string | undefined {
  let fault: string | undefined;
  walkSchema(schema, (node, path) => {
    for (const [keyword, value] of Object.entries(node)) {
      const rule = RULE_OF.get(keyword);
      if (!rule || rule[1](value)) continue;
      fault ??= `${[...path, keyword].join('.')} is ${JSON.stringify(value).slice(0, 60)}, but must be ${rule[0]}`;
    }
  });
  return fault;
}

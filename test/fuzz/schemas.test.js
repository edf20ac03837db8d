import Ajv07 from 'ajv';
import Ajv2020 from 'ajv/dist/2020.js';
import fc from 'fast-check';
import { expect } from 'vitest';
import { isCompilable } from '../../src/protocol/schema/is-compilable.js';
import { schemaFault } from '../../src/protocol/schema/schema-fault.js';
import { upgradeSchema } from '../../src/protocol/schema/upgrade-schema.js';
import { damaged, fuzz } from './fuzz.js';

const name = fc.constantFrom('a', 'items', 'dependencies', 'a b', 'a/~');
const few = (item) => fc.array(item, { minLength: 1, maxLength: 2 });
const named = (item) => fc.dictionary(name, item, { minKeys: 1, maxKeys: 2, noNullPrototype: true });
const shape = (model) => fc.record(model, { noNullPrototype: true });

const { schema: draft07 } = fc.letrec((tie) => ({
  schema: fc.oneof(
    { maxDepth: 3, depthSize: 'xlarge' },
    fc.constantFrom('string', 'number', 'array', 'object').map((type) => ({ type })),
    shape({ items: few(tie('schema')), additionalItems: tie('schema') }),
    shape({ items: fc.oneof(tie('schema'), few(tie('schema'))) }),
    shape({ properties: named(tie('schema')) }),
    shape({
      dependencies: named(
        fc.oneof(
          tie('schema'),
          name.map((each) => [each]),
        ),
      ),
    }),
    shape({ anyOf: few(tie('schema')) }),
  ),
}));
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(1, 'a'),
    fc.array(tie('value'), { maxLength: 3 }),
    named(tie('value')),
  ),
}));

/** A pointer to each schema in one of the above. */
function pointersIn(schema, base) {
  const step = (key) => encodeURIComponent(key.replaceAll('~', '~0').replaceAll('/', '~1'));
  const children = Object.entries(schema).flatMap(([keyword, child]) => {
    if (keyword === 'type') return [];
    if (/items$/i.test(keyword) && !Array.isArray(child)) return [[keyword, child]];
    return Object.entries(child).map(([key, each]) => [`${keyword}/${step(key)}`, each]);
  });
  return [
    base,
    ...children.flatMap(([path, child]) => (Array.isArray(child) ? [] : pointersIn(child, `${base}/${path}`))),
  ];
}

const options = { strict: false, validateSchema: false, meta: false, code: { optimize: false } };

fuzz(
  'an upgraded schema takes the values that it took, through a reference to any part of it',
  60,
  [draft07, fc.nat(), fc.array(value, { minLength: 10 })],
  (inner, choice, values) => {
    const pointers = pointersIn(inner, '#/definitions/it');
    const old = { definitions: { it: inner }, allOf: [{ $ref: pointers[choice % pointers.length] }] };
    const upgraded = upgradeSchema(old);
    expect([schemaFault(upgraded), isCompilable(upgraded)]).toEqual([undefined, true]);
    expect(upgradeSchema(upgraded)).toEqual(upgraded);
    const before = new Ajv07(options).compile(old);
    const after = new Ajv2020(options).compile(upgraded);
    expect(values.map((each) => after(each))).toEqual(values.map((each) => before(each)));
  },
);

const broken = damaged(
  {
    $schema: 'http://json-schema.org/draft-04/schema#',
    definitions: { a: { $id: '#a', minimum: 1, exclusiveMinimum: true, pattern: 'a', enum: [1] } },
    properties: { b: { items: [{ $ref: '#/definitions/a' }], additionalItems: { $ref: '#/properties/b/items/0' } } },
    patternProperties: { '^a': {} },
    dependencies: { b: ['a'], a: { required: ['b'] } },
  },
  ['#/%', '#/a/b/c', '#/__proto__/items', '('],
);

fuzz('any JSON can be upgraded and judged as a schema, and is left as it was', 200, [broken], (schema) => {
  const before = JSON.stringify(schema);
  const upgraded = upgradeSchema(schema);
  if (!schemaFault(upgraded)) isCompilable(upgraded);
  expect(JSON.stringify(schema)).toBe(before);
});

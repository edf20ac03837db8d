import Ajv07 from 'ajv';
import Ajv2020 from 'ajv/dist/2020.js';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { schemaFault } from '../../src/protocol/schema/schema-fault.js';
import { upgradeSchema } from '../../src/protocol/schema/upgrade-schema.js';

const options = { seed: 2026, numRuns: 1500 };

test("our check agrees with Ajv's reading of the 2020-12 meta-schema", () => {
  const keyword = fc.constantFrom(
    'type',
    'required',
    'items',
    'prefixItems',
    'anyOf',
    'properties',
    '$defs',
    'not',
    'enum',
    'minimum',
    'exclusiveMaximum',
    'minLength',
    'multipleOf',
    'description',
    'uniqueItems',
    'dependentRequired',
    'default',
    'x',
  );
  const { schema } = fc.letrec((tie) => ({
    schema: fc.dictionary(keyword, tie('value'), { maxKeys: 2, noNullPrototype: true }),
    value: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom('string', 'int', true, 0, 1, -1, 1.5, null),
      tie('schema'),
      fc.array(tie('value'), { maxLength: 2 }),
    ),
  }));
  const ajv = new Ajv2020({ strict: false });
  fc.assert(
    fc.property(schema, (each) => void expect(schemaFault(each) === undefined).toBe(ajv.validateSchema(each))),
    options,
  );
});

test('an upgraded draft-07 schema accepts the same values', () => {
  const old = {
    $schema: 'http://json-schema.org/draft-07/schema#',
    definitions: { word: { $id: '#word', type: 'string' } },
    properties: {
      pair: { items: [{ type: 'number' }, { $ref: '#word' }], additionalItems: { type: 'null' } },
      items: { $ref: '#/properties/pair/items/0' },
      rest: { $ref: '#/properties/pair/additionalItems' },
    },
    dependencies: { items: ['pair'], rest: { required: ['items'] } },
  };
  const before = new Ajv07({ strict: false }).compile(old);
  const after = new Ajv2020({ strict: false }).compile(upgradeSchema(old));
  const scalar = fc.constantFrom(1, 'a', null);
  const verdicts = new Set();
  fc.assert(
    fc.property(
      fc.record({ pair: fc.array(scalar, { maxLength: 3 }), items: scalar, rest: scalar }, { requiredKeys: [] }),
      (value) => {
        verdicts.add(before(value));
        expect(after(value)).toBe(before(value));
      },
    ),
    options,
  );
  expect(verdicts.size).toBe(2);
});

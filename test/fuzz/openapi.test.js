import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect } from 'vitest';
import { parse } from 'yaml';
import { ApiDocument } from '../../src/downstream/openapi/api-document.js';
import { buildRequest } from '../../src/downstream/openapi/build-request.js';
import { Credentials } from '../../src/downstream/openapi/credentials.js';
import { readOperations } from '../../src/downstream/openapi/read-operations.js';
import { RawObject } from '../../src/protocol/raw-object.js';
import { isCompilable } from '../../src/protocol/schema/is-compilable.js';
import { schemaFault } from '../../src/protocol/schema/schema-fault.js';
import { ROOT } from '../support/paths.js';
import { damaged, fuzz, soup, STUMBLE } from './fuzz.js';

const SHOP = parse(readFileSync(join(ROOT, 'test/openapi/shop.openapi.yaml'), 'utf8'));
const SWAGGER = {
  swagger: '2.0',
  host: 'shop.example.com',
  basePath: '/v1',
  schemes: ['https'],
  consumes: ['application/json'],
  securityDefinitions: { oauth: { type: 'oauth2', flow: 'application', tokenUrl: '/token' } },
  definitions: { Item: { properties: { name: { type: 'string' } } } },
  parameters: { item: { name: 'item', in: 'body', schema: { $ref: '#/definitions/Item' } } },
  paths: {
    '/items': {
      parameters: [{ name: 'token', in: 'query', type: 'string', required: true }],
      put: { parameters: [{ $ref: '#/parameters/item' }], responses: { 200: {} } },
      post: { parameters: [{ name: 'tags', in: 'formData', type: 'array', items: {}, collectionFormat: 'ssv' }] },
    },
  },
};
const REFERENCES = [
  '#',
  '#/',
  '#/paths',
  '#/%',
  '#/openapi',
  'other.yaml',
  '#/components/schemas/Item/properties/parts/items',
];
const ODD = [...REFERENCES.map(($ref) => ({ $ref })), { allOf: [{ $ref: '#/components/schemas/Item' }] }, '3.1.0'];

/** An inline document has no reader, so nothing is fetched. */
async function operationsOf(value, launch = {}) {
  const document = await ApiDocument.load({ kind: 'inline', value });
  const credentials = new Credentials(document, { headers: { authorization: 'Bearer token' }, credentials: {} });
  return readOperations(document, launch, credentials, { allowance: 2 ** 20 });
}

const launch = fc.constantFrom({}, {}, { tags: ['items'] });

fuzz(
  'a damaged document gives tools whose references resolve, or says what is wrong',
  200,
  [fc.oneof(damaged(SHOP, ODD), damaged(SWAGGER, ODD)), launch],
  async (value, settings) => {
    const read = await operationsOf(value, settings).catch(({ message }) => void expect(message).toMatch(/^it /));
    for (const reason of read?.withheld.values() ?? []) expect(reason).not.toMatch(STUMBLE);
    for (const { listing } of read?.usable.values() ?? []) {
      const { inputSchema } = JSON.parse(listing);
      if (!schemaFault(inputSchema)) expect(isCompilable(inputSchema)).toBe(true);
    }
  },
);

const { usable } = await operationsOf(SHOP);
const text = soup([...'a./\\?#&=;% \r\né\ud800', '..', '%2e', '{id}'], 4);

fuzz('an argument stays in its own place in a request', 160, [text, text], (id, session) => {
  let request;
  try {
    request = buildRequest(usable.get('getItem'), RawObject.from({ id, session }), new Set());
  } catch ({ message }) {
    return expect(message).toMatch(/another path/);
  }
  const [, step] = /^https:\/\/shop\.example\.com\/v1\/items\/([^/?#]+)$/.exec(request.url.href);
  const [, cookie] = /^session=([^;\s]*)$/.exec(request.headers.cookie);
  expect([step, cookie].map(decodeURIComponent)).toEqual([id.toWellFormed(), session.toWellFormed()]);
});

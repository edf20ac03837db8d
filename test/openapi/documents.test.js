import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import Ajv from 'ajv/dist/2020.js';
import { beforeAll, expect, test } from 'vitest';
import { eventually, sharedWorld, world } from '../support/world.js';
import { document, get, posting, reply, startApi, startGateway } from './api.js';

const SHOP = join(import.meta.dirname, 'shop.openapi.yaml');
const home = sharedWorld();
let api, other, gateway, tools;

const taking = (name, schema) => posting(name, 'application/json', { schema });
const namesOf = (server) => Object.keys(tools).flatMap((name) => name.split(`${server}__`)[1] ?? []);
const withheldAs = (name, reason) => gateway.printed(new RegExp(`Withholding \\S*${name}\\S* from.*${reason}`));

beforeAll(async () => {
  const part = home().write('parts/pet.yaml', 'properties: { name: { $ref: "../name.json#/Name" } }');
  home().write('name.json', JSON.stringify({ Name: { type: 'string' } }));
  other = await startApi(home());
  api = await startApi(home(), {
    '/docs/pet.yaml': reply(200, 'properties: { age: { type: integer } }'),
    '/docs/api.json': reply(
      200,
      document(
        {
          '/near': taking('near', { $ref: 'pet.yaml' }),
          '/far': taking('farAway', { $ref: `${other.origin}/pet.yaml` }),
          '/file': taking('localFile', { $ref: pathToFileURL(part).href }),
        },
        { servers: [{ url: '../v2' }] },
      ),
    ),
  });
  const servers = [{ url: api.origin }];
  const level = (depth) => ({ $ref: `#/components/schemas/L${depth}` });
  const schemas = Object.fromEntries(
    Array.from({ length: 40 }, (_, n) => [`L${n}`, { properties: { a: level((n + 1) % 40), b: level((n + 1) % 40) } }]),
  );
  const paths = {
    '/pets': taking('pet', { $ref: 'parts/pet.yaml' }),
    '/tree': taking('tree', level(0)),
    '/dangling': taking('dangling', { $ref: '#/nothing' }),
    '/invalid': taking('invalid', { type: 'text' }),
    '/style': get('oddStyle', { parameters: [{ name: 'a', in: 'query', style: 'matrix' }] }),
    '/twice': get('pet'),
  };
  const oauth = { type: 'oauth2', flows: { clientCredentials: { tokenUrl: `${other.origin}/token` } } };
  const inline = document(
    { '/a': get('a'), '/b': taking('outside', { $ref: part }) },
    { components: { securitySchemes: { oauth } } },
  );
  const write = (name, value) => home().write(name, JSON.stringify(value));
  write('local.json', document(paths, { servers, components: { schemas } }));
  const loose = document({ '/a': taking('a', { properties: { args: { default: 1, maximum: '9' } } }) }, { servers });
  home().configure({
    shop: { openapi: SHOP },
    few: { openapi: { document: SHOP, tags: ['items'], methods: ['GET'] } },
    local: { openapi: './local.json' },
    remote: { openapi: `${api.origin}/docs/api.json`, headers: { 'x-key': 'for-the-api' } },
    inline: { openapi: { document: inline, baseUrl: api.origin } },
    token: {
      openapi: { document: inline, baseUrl: api.origin, credentials: { oauth: { clientId: 'a', clientSecret: 'b' } } },
    },
    loose: { openapi: home().write('loose.json', `\uFEFF// By hand\r\n${JSON.stringify(loose).replace(/}$/, ',}')}`) },
    swagger: { openapi: write('old.json', { swaggerVersion: '1.2', apis: [] }) },
    nowhere: { openapi: write('nowhere.json', document({ '/a': get('a') })) },
    misnamed: { openapi: { document: SHOP, credentials: { key: 'abcdefgh' } } },
    broken: { openapi: home().write('broken.yaml', 'openapi: 3.1.0\npaths: [\n') },
    endless: { openapi: home().write('endless.yaml', 'openapi: 3.1.0\npaths: &a { x: *a }') },
    missing: { openapi: './missing.yaml' },
  });
  gateway = await startGateway(home());
  tools = await gateway.tools();
});

test('operations are named, filtered and marked', () => {
  expect(namesOf('shop').sort()).toEqual(['createItem', 'delete_items_id', 'getItem', 'listItems', 'replaceItem']);
  expect(namesOf('few')).toEqual(['listItems']);
  expect(tools.shop__getItem.annotations.readOnlyHint).toBe(true);
  expect(tools.shop__delete_items_id.annotations).toMatchObject({ destructiveHint: true, idempotentHint: true });
  expect(tools.shop__createItem.annotations).toEqual({ readOnlyHint: false, idempotentHint: false });
});

test('3.0 schemas become valid 2020-12', () => {
  const ajv = new Ajv({ strict: false, logger: false });
  for (const [name, { inputSchema }] of Object.entries(tools)) if (name.startsWith('shop')) ajv.compile(inputSchema);
  expect(tools.shop__listItems.inputSchema.properties.limit).toEqual({ type: 'integer', exclusiveMinimum: 0 });
  const { properties, required } = tools.shop__createItem.inputSchema;
  expect(required).toEqual(['name']);
  expect(properties).toEqual({
    name: { type: 'string', examples: ['Tea'] },
    stock: { type: ['integer', 'null'], format: 'int64' },
    args: { type: 'array', minItems: 1 },
    parts: { type: 'array', items: { $ref: '#/$defs/Item' } },
  });
});

test('comments, a trailing comma and a quoted bound are read', () => {
  expect(tools.loose__a.inputSchema.properties.args).toEqual({ default: 1, maximum: 9 });
});

test('references cross files, and cycles stay small', () => {
  expect(tools.local__pet.inputSchema.properties).toEqual({ name: { type: 'string' } });
  expect(JSON.stringify(tools.local__tree).length).toBeLessThan(5000);
});

test('a bad operation is withheld with its reason', async () => {
  expect(namesOf('local').sort()).toEqual(['get_twice', 'pet', 'tree']);
  await withheldAs('dangling', 'points to nothing');
  await withheldAs('invalid', 'must be one of');
  await withheldAs('oddStyle', 'matrix');
});

test('a remote document reaches its own origin alone, and an inline one nothing', async () => {
  expect([namesOf('remote'), namesOf('inline')]).toEqual([['near'], ['a']]);
  await withheldAs('farAway', 'only to its own origin');
  await withheldAs('localFile', 'only to its own origin');
  await withheldAs('outside', 'inline document');
  expect(other.seen).toEqual([]);
  await gateway.call('remote__near', { age: 1 });
  expect(api.seen.map(({ url, headers }) => [url, headers['x-key']])).toEqual([
    ['/docs/api.json', undefined],
    ['/docs/pet.yaml', undefined],
    ['/v2/near', 'for-the-api'],
  ]);
});

test.each([
  ['swagger', 'it is Swagger 1.2, and only'],
  ['nowhere', 'set "baseUrl"'],
  ['misnamed', 'no such security scheme'],
  ['token', 'no request goes to another origin'],
  ['broken', 'broken.yaml:3:1: Not valid YAML'],
  ['endless', 'nested too deeply'],
  ['missing', 'no such file'],
])('the server %s says why it cannot start', async (name, why) => {
  // A caller that is no admin is not told the cause.
  expect(await gateway.printed(new RegExp(`\\b${name}\\b.*cannot use its OpenAPI document.*`))).toContain(why);
});

test('a running server follows its files', async () => {
  home().write('name.json', JSON.stringify({ Name: { type: 'number' } }));
  await eventually(async () =>
    expect((await gateway.tools()).local__pet.inputSchema.properties.name.type).toBe('number'),
  );
});

test('a catalog is not taken from the cache once a referenced file has changed', async () => {
  const own = world({ api: { openapi: { document: 'api.yaml', baseUrl: api.origin } } });
  own.write('api.yaml', 'openapi: 3.1.0\npaths:\n  /a:\n    $ref: path.yaml\n');
  for (const name of ['before', 'after']) {
    own.write('path.yaml', `get: { operationId: ${name} }`);
    const started = await startGateway(own);
    expect(await started.tools()).toHaveProperty(`api__${name}`);
    await started.stop();
  }
});

test('slips in the entry are reported by key', async () => {
  const { exitCode, stdout, stderr } = await world({
    a: { openapi: SHOP, command: 'x' },
    b: { openapi: { document: SHOP, baseURL: api.origin, methods: ['fetch'], credentials: { key: 7 } } },
  }).run(['validate']);
  expect(exitCode).toBe(2);
  for (const text of ['not both', 'Did you mean "baseUrl"', 'methods[0]', 'in quotes'])
    expect(stdout + stderr).toContain(text);
});

// Habits of published documents, each rebuilt in a few lines and called against a recording server.
import { beforeAll, describe, expect, test } from 'vitest';
import { sharedWorld } from '../support/world.js';
import { document, get, posting, reply, startApi, startGateway } from './api.js';

const home = sharedWorld();
let api, elsewhere, gateway, tools;

const SECRET = 'the-secret-value';
const FORM = 'application/x-www-form-urlencoded';
const MERGE = 'application/merge-patch+json';
const JSON_PATCH = 'application/json-patch+json';
const text = { type: 'string' };
const list = { type: 'array', items: text };
const argumentsOf = (tool) => Object.keys(tools[tool].inputSchema.properties);

/** Calls a tool, and gives the request that arrived. */
async function sent(tool, input) {
  const result = await gateway.call(tool, input);
  expect(result.isError, result.content[0].text).toBeUndefined();
  const { body, ...request } = api.seen.at(-1);
  return { ...request, type: request.headers['content-type'], body: body.toString() };
}

async function formOf({ body, type }) {
  return [...(await new Response(body, { headers: { 'content-type': type } }).formData())];
}

function patching(operationId, types, schema = { type: 'object' }) {
  return { patch: { operationId, requestBody: { content: Object.fromEntries(types.map((t) => [t, { schema }])) } } };
}

function habits() {
  const inPath = (more) => ({ parameters: [{ name: 'path', in: 'path', required: 'true', schema: text, ...more }] });
  return document({
    '/pod': patching('patchPod', [JSON_PATCH, 'application/strategic-merge-patch+json', MERGE]),
    '/fields': patching('patchFields', [JSON_PATCH, MERGE], { properties: { a: text } }),
    '/logs': get('logs', { responses: { 302: { description: 'The link.' } } }),
    '/login': get('login'),
    '/one': posting('attach', 'multipart/form-data', { schema: { type: 'string', format: 'binary' } }),
    '/many': posting('attachMany', 'multipart/form-data', { schema: { type: 'array', items: { type: 'object' } } }),
    '/raw': posting('rawForm', FORM, { schema: text }),
    '/files/{path}': get('file', inPath({ 'x-multi-segment': true })),
    '/names/{path}': get('name', inPath()),
  });
}

function tokens() {
  const token = (place, description, required = true) => ({ name: 'token', in: place, required, description });
  const ours = 'Authentication token. Requires scope: `chat`';
  const taking = (description) => ({
    schema: { required: ['token'], properties: { token: { ...text, description }, note: text } },
  });
  const paths = {
    '/header': get('header', { parameters: [token('header', ours)] }),
    '/query': get('query', { parameters: [token('query', ours)] }),
    '/optional': get('optional', { parameters: [token('query', ours, false)] }),
    '/form': posting('form', FORM, taking(ours)),
    '/page': get('page', { parameters: [token('query', 'The token of the next page.')] }),
    '/verify': get('verify', { parameters: [{ name: 'auth_token', in: 'query', required: true }] }),
    '/hook': posting('hook', FORM, taking('The access token of the service that the hook calls.')),
  };
  return document(paths, { security: [{ oauth: [] }], components: { securitySchemes: { oauth: { type: 'oauth2' } } } });
}

function unnamed() {
  const securitySchemes = {
    key: { type: 'apiKey', in: 'header', name: 'X-Key' },
    named: { type: 'http', scheme: 'bearer' },
  };
  const paths = {
    '/plain': get('plain'),
    '/both': get('both', { security: [{ named: [] }] }),
    '/public': get('public', { security: [] }),
  };
  return document(paths, { components: { securitySchemes } });
}

function newest() {
  const whole = { name: 'filter', in: 'querystring', content: { [FORM]: { schema: { type: 'object' } } } };
  const content = { 'application/json': { $ref: '#/components/mediaTypes/Search' } };
  const paths = {
    '/items': {
      query: { operationId: 'search', requestBody: { content } },
      additionalOperations: { COPY: { operationId: 'copy' }, CONNECT: { operationId: 'tunnel' } },
      get: { operationId: 'filter', parameters: [whole, { name: 'c', in: 'cookie', style: 'cookie', schema: text }] },
    },
  };
  const mediaTypes = { Search: { schema: { properties: { q: { $ref: '#/components/schemas/Q', maxLength: 9 } } } } };
  return document(paths, { openapi: '3.2.0', components: { mediaTypes, schemas: { Q: text } } });
}

function swagger() {
  const listed = (name, collectionFormat, place = 'query') => ({ name, in: place, ...list, collectionFormat });
  return {
    swagger: '2.0',
    host: new URL(api.origin).host,
    schemes: ['http'],
    basePath: '/v1',
    securityDefinitions: { basic: { type: 'basic' } },
    security: [{ basic: [] }],
    definitions: { Pet: { required: ['name'], properties: { name: text, tag: { ...text, 'x-nullable': true } } } },
    parameters: { pet: { name: 'pet', in: 'body', required: true, schema: { $ref: '#/definitions/Pet' } } },
    paths: {
      '/pets/{id}': {
        'x-note': 'Not an operation.',
        put: { operationId: 'put', parameters: [{ $ref: '#/parameters/pet' }] },
        patch: { operationId: 'patch', consumes: [JSON_PATCH, MERGE], parameters: [{ $ref: '#/parameters/pet' }] },
        parameters: [{ $ref: 'common.json#/parameters/id' }],
      },
      '/lists': get('lists', {
        produces: ['text/csv'],
        responses: { 200: {} },
        parameters: [listed('a'), listed('b', 'multi'), listed('c', 'tsv'), listed('d', 'pipes', 'header')],
      }),
      '/form': { post: { operationId: 'form', parameters: [listed('a', 'csv', 'formData')] } },
      '/upload': { post: { operationId: 'upload', parameters: [{ name: 'photo', in: 'formData', type: 'file' }] } },
      '/faulty': get('faulty', { parameters: [{ name: 'nowhere' }] }),
    },
  };
}

beforeAll(async () => {
  elsewhere = await startApi(home());
  const away = reply(302, '', { location: `${elsewhere.origin}/archive.zip?signature=abc` });
  api = await startApi(home(), { '/logs': away, '/login': away });
  const served = (written, credentials) => ({ openapi: { document: written, baseUrl: api.origin, credentials } });
  home().write('common.json', JSON.stringify({ parameters: { id: { name: 'id', in: 'path', type: 'integer' } } }));
  home().write('swagger.json', JSON.stringify(swagger()));
  home().configure({
    habits: served(habits()),
    tokens: served(tokens(), { oauth: SECRET }),
    byHeader: { ...served(tokens()), headers: { Authorization: `Bearer ${SECRET}` } },
    bare: served(tokens()),
    unnamed: served(unnamed(), { key: SECRET, named: 'named-token' }),
    newest: served(newest()),
    old: { openapi: { document: 'swagger.json', credentials: { basic: { username: 'me', password: SECRET } } } },
  });
  gateway = await startGateway(home());
  tools = await gateway.tools();
});

test.each([
  ['habits__patchPod', { body: { spec: {} } }, MERGE, '{"spec":{}}'],
  ['habits__patchPod', { body: [{ op: 'remove', path: '/a' }] }, JSON_PATCH, '[{"op":"remove","path":"/a"}]'],
  ['habits__patchFields', { a: 'b' }, MERGE, '{"a":"b"}'],
  ['habits__rawForm', { body: 'a=1&b=2' }, FORM, 'a=1&b=2'],
])('%s sends %j as %s', async (tool, input, type, body) => {
  expect(await sent(tool, input)).toMatchObject({ type, body });
});

test('a redirect to another origin gives its link, as a result only where it is documented', async () => {
  const link = expect.stringContaining(`${elsewhere.origin}/archive.zip?signature=abc`);
  expect(await gateway.call('habits__logs')).toEqual({ content: [{ type: 'text', text: link }] });
  expect(await gateway.call('habits__login')).toMatchObject({
    isError: true,
    content: [{ text: expect.stringContaining('another origin') }],
  });
  expect(elsewhere.seen).toEqual([]);
});

test('a multipart body that is itself a file, or several, is sent as file parts', async () => {
  const [[name, file]] = await formOf(await sent('habits__attach', { body: 'data:text/plain;name=a.txt;base64,aGk=' }));
  expect([name, file.name, await file.text()]).toEqual(['file', 'a.txt', 'hi']);
  expect(await formOf(await sent('habits__attachMany', { body: ['aGk=', 'aG8='] }))).toHaveLength(2);
});

test('a path parameter keeps its slashes only where the document says so, and cannot climb', async () => {
  expect((await sent('habits__file', { path: 'src/a b.ts' })).url).toBe('/files/src/a%20b.ts');
  expect((await sent('habits__name', { path: 'src/a' })).url).toBe('/names/src%2Fa');
  for (const path of ['a/../../admin', 'a//b', '../', '/']) {
    expect(await gateway.call('habits__file', { path }), path).toMatchObject({ isError: true });
  }
});

describe('a parameter that carries the credential', () => {
  test.each(['tokens', 'byHeader'])('is hidden and filled for %s', async (server) => {
    const shown = ['header', 'query', 'optional', 'form'].flatMap((name) => argumentsOf(`${server}__${name}`));
    expect(shown).toEqual(['note']);
    expect((await sent(`${server}__header`, { token: 'other' })).headers.token).toBe(SECRET);
    expect((await sent(`${server}__query`)).url).toBe(`/query?token=${SECRET}`);
    expect(await sent(`${server}__optional`)).toMatchObject({
      url: '/optional',
      headers: { authorization: `Bearer ${SECRET}` },
    });
    expect((await sent(`${server}__form`, { note: 'n', token: 'other' })).body).toBe(`note=n&token=${SECRET}`);
  });

  test('is not confused with another token, and stays where there is no credential', () => {
    const shown = ['tokens__page', 'tokens__verify', 'tokens__hook', 'bare__header'].flatMap(argumentsOf);
    expect(shown).toEqual(['token', 'auth_token', 'token', 'note', 'token']);
  });
});

test.each([
  ['plain', SECRET, undefined],
  ['both', SECRET, 'Bearer named-token'],
  ['public', undefined, undefined],
])('a scheme that no security entry names: %s', async (name, key, authorization) => {
  const { headers } = await sent(`unnamed__${name}`);
  expect([headers['x-key'], headers.authorization]).toEqual([key, authorization]);
});

test('OpenAPI 3.2 has more methods, shared media types, a whole query and raw cookies', async () => {
  expect(tools.newest__search.inputSchema.properties.q).toEqual({ maxLength: 9, allOf: [text] });
  expect([tools.newest__search, tools.newest__copy].map((tool) => tool.annotations.readOnlyHint)).toEqual([
    true,
    false,
  ]);
  expect(tools).not.toHaveProperty('newest__tunnel');
  expect((await sent('newest__copy')).method).toBe('COPY');
  expect(await sent('newest__filter', { filter: { a: 'x&y', b: [1, 2] }, c: 'a=b/c; d' })).toMatchObject({
    url: '/items?a=x%26y&b=1&b=2',
    headers: { cookie: 'c=a=b/c%3B%20d' },
  });
});

describe('Swagger 2.0', () => {
  test('shares parameters and bodies, also across files', async () => {
    expect(tools.old__put.inputSchema).toMatchObject({
      properties: { id: { type: 'integer' }, name: text, tag: { type: ['string', 'null'] } },
      required: ['id', 'name'],
    });
    expect(await sent('old__put', { id: 7, name: 'Rex' })).toMatchObject({
      url: '/v1/pets/7',
      type: 'application/json',
      body: '{"name":"Rex"}',
      headers: { authorization: `Basic ${btoa(`me:${SECRET}`)}` },
    });
    expect((await sent('old__patch', { id: 7, name: 'Rex' })).type).toBe(MERGE);
  });

  test('writes lists, forms and files as it says', async () => {
    const two = ['x', 'y'];
    expect(await sent('old__lists', { a: two, b: two, c: two, d: two })).toMatchObject({
      url: '/v1/lists?a=x,y&b=x&b=y&c=x%09y',
      headers: { d: 'x|y', accept: expect.stringContaining('text/csv') },
    });
    expect(await sent('old__form', { a: two })).toMatchObject({ type: FORM, body: 'a=x,y' });
    const [[name, file]] = await formOf(await sent('old__upload', { photo: 'aGk=' }));
    expect([name, await file.text()]).toEqual(['photo', 'hi']);
  });

  test('withholds a faulty operation alone', async () => {
    expect((await gateway.status('old')).withheld).toMatchObject([{ name: 'faulty' }]);
  });
});

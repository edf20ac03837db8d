import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { createProgram } from '../../src/cli/program.ts';
import { ROUTES } from '../../src/serve/http/routes.ts';
import { ROOT } from '../support/paths.js';
import { post, request } from '../support/wire-clients.js';
import { world } from '../support/world.js';

const SNAPSHOT = `${import.meta.dirname}/public-surface.txt`;
const json = (file) => JSON.parse(readFileSync(`${ROOT}/${file}`, 'utf8'));

function commandsOf(command, above = 'command') {
  const name = `${above} ${command.name()}`;
  return [
    name,
    ...command.options.flatMap(({ short, long }) => [short, long].flatMap((flag) => (flag ? `${name} ${flag}` : []))),
    ...command.commands.flatMap((each) => commandsOf(each, name)),
  ];
}

/** Every key that a JSON Schema takes, and every value of its enums. */
function keysOf(schema, path) {
  if (typeof schema !== 'object') return [];
  return [
    ...Object.entries(schema.properties ?? {}).flatMap(([key, inner]) => [
      `${path}.${key}`,
      ...keysOf(inner, `${path}.${key}`),
    ]),
    ...(schema.enum ?? []).map((value) => `${path} = ${value}`),
    ...keysOf(schema.additionalProperties, `${path}.*`),
    ...[schema.items, schema.anyOf, schema.oneOf].flat().flatMap((inner) => keysOf(inner, path)),
  ];
}

test('commands, flags, configuration keys, tools, routes and exports are only ever added to', async () => {
  const backends = {
    chat: { provider: 'openai', model: 'm', baseUrl: 'http://127.0.0.1:9' },
    images: { provider: 'fal', model: 'm', apiKey: 'none' },
  };
  const settings = {
    toolMode: 'search',
    groups: { code: { toolMode: 'code' } },
    checklists: {},
    files: { tools: true },
    registry: { tools: true },
    llm: { backends, deferred: {} },
  };
  const { origin } = await world({}, settings).serve();
  const lists = await Promise.all(
    ['/mcp', '/groups/code/mcp'].map((path) => post(origin + path, request(1, 'tools/list'))),
  );
  const { paths } = await (await fetch(`${origin}/api/openapi.json`)).json();

  const surface = new Set([
    ...commandsOf(createProgram()),
    ...keysOf(json('trunkline.schema.json'), 'key '),
    ...lists
      .flatMap(({ message }) => message.result.tools)
      .flatMap(({ name, inputSchema }) => [`tool ${name}`, ...keysOf(inputSchema, `tool ${name}`)]),
    ...ROUTES.map(({ path }) => `route ${path}`),
    ...Object.entries(paths).flatMap(([path, methods]) =>
      Object.entries(methods).flatMap(([method, { requestBody }]) => [
        `route ${method} ${path}`,
        ...keysOf(requestBody?.content['application/json'].schema, `route ${method} ${path} `),
      ]),
    ),
    ...[...Object.keys(json('package.json').exports), ...Object.keys(await import(`${ROOT}/dist/index.mjs`))].map(
      (name) => `export ${name}`,
    ),
  ]);
  // `vitest -u` takes up what is new, and cannot excuse what is gone.
  expect(
    readFileSync(SNAPSHOT, 'utf8')
      .split('\n')
      .filter((line) => line && !surface.has(line)),
  ).toEqual([]);
  await expect(`${[...surface].sort().join('\n')}\n`).toMatchFileSnapshot(SNAPSHOT);
});

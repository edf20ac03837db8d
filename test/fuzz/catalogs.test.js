import { expect } from 'vitest';
import { placeholdersIn, runSchema } from '../../src/config/entries/entry-schema.js';
import { readCatalog } from '../../src/registry/catalog-yaml.js';
import { readServerJson } from '../../src/registry/server-json.js';
import { damaged, fuzz, STUMBLE } from './fuzz.js';

/** An offer can be run with the parameters that it declares, or says in our words why not. */
function expectSound({ name, title, description, run, fault, parameters }) {
  expect([name, title, description].map((each) => typeof each)).toEqual(['string', 'string', 'string']);
  expect({}.polluted ?? {}.required).toBeUndefined();
  if (!run) return expect(fault).not.toMatch(STUMBLE);
  expect(runSchema.safeParse(run).error).toBeUndefined();
  expect(Object.keys(parameters).sort()).toEqual(placeholdersIn(run).sort());
}

const variable = { name: 'KEY', value: 'Bearer {key}', isSecret: true, variables: { key: { default: 'a' } } };
const serverJson = damaged(
  {
    server: {
      name: 'io.example/one',
      description: 'One',
      packages: [
        {
          registryType: 'oci',
          identifier: 'example/one',
          version: '1.0.0',
          runtimeArguments: [{ type: 'named', name: '-v', value: 'a:/a' }],
          packageArguments: [{ type: 'positional', valueHint: 'folder', isRequired: true }],
          environmentVariables: [variable],
        },
      ],
      remotes: [{ type: 'sse', url: 'https://example.com/{key}', headers: [variable] }],
    },
    _meta: { 'io.modelcontextprotocol.registry/official': { status: 'active', isLatest: true } },
  },
  ['npm', 'pypi', '--privileged', '--mount', '{__proto__}'],
);

fuzz('a damaged server.json is a sound offer, or none', 200, [serverJson], (item) =>
  [readServerJson(item) ?? []].flat().forEach(expectSound),
);

const catalog = damaged(
  {
    servers: [
      {
        name: 'one',
        image: 'example/one',
        about: { title: 'One' },
        source: { project: 'https://example.com/one', commit: 'a'.repeat(40) },
        meta: {
          tags: ['a'],
          sidecarConfig: { commandType: 'docker', command: 'docker run -i -e A={{one.a}} example/one', port: 80 },
        },
        config: {
          secrets: [{ name: 'one.key', env: 'KEY', templated: true }],
          env: [{ name: 'A', value: '{{one.a}} $KEY' }],
          parameters: { properties: { a: { default: 1 } }, required: ['a'] },
        },
      },
    ],
    registry: { two: { remote: { url: 'https://example.com', headers: { A: '${KEY}' } } } },
  },
  ['npx', 'python', 'go', 'http', 'npx -y', 'uvx a "b', '{{__proto__}}', 'docker run --privileged a'],
);

fuzz('a damaged catalog gives sound offers', 200, [catalog], (document) =>
  readCatalog(document, 'here').forEach(expectSound),
);

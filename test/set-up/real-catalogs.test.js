// Habits of Docker's catalog and of the official registry, each rebuilt in a few lines.
import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { missingParameters } from '../../src/registry/add-entry.ts';
import { readCatalog } from '../../src/registry/catalog-yaml.ts';
import { commandOf } from '../../src/registry/describe-entry.ts';
import { readServerJson } from '../../src/registry/server-json.ts';
import { configOf, newcomer, npm, webServer } from './set-up.js';

const search = async (here, ...words) => JSON.parse((await here.run(['search', ...words, '--json'])).stdout);
const docker = (entry) => readCatalog({ name: 's', type: 'server', image: 'mcp/s', ...entry }, 'catalog')[0];

/** Searches by substring and pages in the order of names, as the official registry does. */
function startRegistry(here, names, fails = () => false) {
  return webServer(here, ({ searchParams }) => {
    const start = Number(searchParams.get('cursor') ?? 0);
    if (fails(start)) return 502;
    const matches = names.filter((name) => name.includes(searchParams.get('search') ?? '')).sort();
    const end = start + Number(searchParams.get('limit'));
    return {
      servers: matches.slice(start, end).map((name) => npm(name)),
      metadata: { nextCursor: end < matches.length ? String(end) : undefined },
    };
  });
}

const numbered = (count, nameOf) => Array.from({ length: count }, (_, index) => nameOf(index));

test('a word that is in 9,000 namespaces costs a few pages, and finds the servers that are about it', async () => {
  const here = newcomer();
  const wanted = ['io.github.zed/github-issues', 'io.github.zoe/mcp-github'];
  const registry = await startRegistry(here, [...numbered(9000, (n) => `io.github.user${n}/tool`), ...wanted]);
  const { servers, notes } = await search(here.configure({}, { registry: { official: registry.url } }), 'github');
  expect(servers.map(({ name }) => name)).toEqual(expect.arrayContaining(wanted));
  expect(registry.asked.length).toBeLessThanOrEqual(5);
  expect(notes).toEqual([expect.stringContaining('more matches')]);
});

test('a page that fails loses none before it, and is asked for again', async () => {
  const here = newcomer();
  let isDown = true;
  const names = numbered(900, (n) => `com.example/zebra-${n}`);
  const registry = await startRegistry(here, names, (start) => isDown && start === 200);
  here.configure({}, { registry: { official: registry.url } });
  expect(await search(here, 'zebra')).toMatchObject({ total: 200, faults: [expect.stringContaining('502')] });
  isDown = false;
  expect(await search(here, 'zebra')).toMatchObject({ total: 500, faults: [] });
});

const zebra = readServerJson(npm('a/zebra'));

test.each([
  ['a bare list', [zebra], ['a/zebra']],
  ['an object with "offers"', { offers: [zebra], isStale: false }, ['a/zebra']],
  ['of no known format', { other: [zebra] }, []],
])('search works while its source is unavailable, with a cache that is %s', async (_, cached, found) => {
  const here = newcomer();
  const registry = await webServer(here, () => 503);
  const digest = (text) => createHash('sha256').update(text).digest('hex').slice(0, 16);
  here.write(`registry/${digest(registry.url)}-${digest('zebra')}.json`, JSON.stringify(cached));
  here.configure({}, { registry: { official: registry.url } });
  expect((await search(here, 'zebra')).servers.map(({ name }) => name)).toEqual(found);
});

test('every name that search prints reaches that entry, and what is no server is counted', async () => {
  const here = newcomer();
  const registry = await startRegistry(here, ['com.example/memory']);
  const entry = (name, image) => ({ name, image, about: { description: 'A memory.' } });
  here.write('a/catalog.yaml', stringify([entry('memory', 'one'), entry('memory', 'two'), entry('-memory', 'dash')]));
  here.write('b/catalog.yaml', stringify([entry('memory', 'three'), entry('com.example/memory', 'four')]));
  here.write('c/curl/server.yaml', stringify({ name: 'curl', type: 'poci', tools: [] }));
  here.write('c/torn/server.yaml', 'name: [');
  here.write('c/workflow.yaml', stringify({ name: 'CI', jobs: {} }));
  const catalogs = ['a/catalog.yaml', 'b/catalog.yaml', 'c'].map((file) => ({ file }));
  here.configure({}, { registry: { official: registry.url, catalogs } });

  const { servers, skipped, notes } = await search(here, 'memory');
  expect([skipped, notes]).toEqual([2, [expect.stringContaining('skipped: curl, torn')]]);
  const others = servers.filter(({ source }) => source !== 'bundled');
  expect(others.map(({ name }) => name).sort()).toEqual([
    'catalog-2:memory',
    'catalog-3:memory',
    'catalog:-memory',
    'catalog:memory',
    'com.example/memory',
    'official:com.example/memory',
  ]);
  const runs = await Promise.all(others.map(({ name }) => here.run(['add', name, '--dry-run', '--no-check'])));
  for (const [index, { stdout }] of runs.entries()) expect(stdout).toContain(others[index].command);
  await here.run(['add', 'catalog-2:memory', '--yes', '--no-check']);
  expect(configOf(here).mcpServers).toMatchObject({ memory: { from: { image: 'two' } } });
  expect((await here.run(['add', 'curl', '--yes'])).stderr).toContain('poci');
});

test("only what Docker's entry marks is required, or what its command cannot do without", () => {
  const secret = (name, more) => ({ name: `s.${name}`, env: name.toUpperCase(), ...more });
  const site = { properties: { url: {}, user: {} }, required: ['url'] };
  const offer = docker({
    run: { command: ['--key', '$ARG'], volumes: ['{{s.folder}}:/data'], user: '{{s.uid}}' },
    config: {
      secrets: [secret('a'), secret('b', { required: false }), secret('c', { required: true }), secret('arg')],
      env: ['wiki.url', 'wiki.user', 'issues.url'].map((name, index) => ({
        name: `V${index}`,
        value: `{{s.${name}}}`,
      })),
      parameters: {
        properties: { wiki: site, issues: site, folder: { default: '$HOME/data' }, uid: {} },
        required: ['wiki', 'folder'],
      },
    },
  });
  expect(missingParameters(offer, {}).sort()).toEqual(['arg', 'c', 'folder', 'wiki.url']);
  expect(offer.parameters.folder.example).toBe('~/data');
  expect(commandOf(offer, { uid: '1000' }, '')).toContain('--user 1000 mcp/s');
  expect(commandOf(offer, {}, '')).not.toContain('--user');
});

test('add takes any one of several secrets, names the others, and warns of what it leaves out', async () => {
  const here = newcomer().configure({}, { registry: { official: false, catalogs: [{ file: 'catalog.yaml' }] } });
  const secrets = ['a', 'b', 'c'].map((name) => ({ name: `s.${name}`, env: name.toUpperCase() }));
  const entry = { name: 's', image: 'mcp/s', run: { allowHosts: ['example.com:443'] }, config: { secrets } };
  here.write('catalog.yaml', stringify(entry));
  const { stdout, stderr } = await here.run(['add', 's', '--yes', '--no-check', '--param', 'b=a-long-secret']);
  expect(stdout, stderr).toContain("  B='<b>' docker run");
  expect(stderr).toMatch(/also takes.*: a, c\n.*can reach any host/);
});

test('nothing that an entry asks for is dropped in silence', () => {
  const oci = (...runtimeArguments) => npm('a/b', { registryType: 'oci', runtimeArguments }).server;
  const port = { type: 'named', name: '-p', value: '127.0.0.1:8085:8085' };
  for (const flags of [[port], [{ ...port, name: '--publish' }], [{ value: '-p' }, { value: port.value }]])
    expect(readServerJson(oci(...flags)).fault).toContain('-p 127.0.0.1:8085:8085');
  expect(readServerJson(oci({ type: 'named', name: '-p' }))).toHaveProperty('run');

  const caveats = [
    readServerJson({ ...oci(port), remotes: [{ url: 'https://example.com/mcp' }] }),
    readServerJson(npm('a/b', { runtimeArguments: [{ value: '-y' }, { type: 'named', name: '--node', value: '22' }] })),
    docker({ run: { allowHosts: ['example.com:443'], ports: ['80:80'] } }),
  ].flatMap((offer) => offer.caveats);
  expect(caveats).toEqual(
    ['8085', ': --node 22', 'example.com:443', '80:80'].map((text) => expect.stringContaining(text)),
  );
});

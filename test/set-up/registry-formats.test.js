import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { fillRun } from '../../src/config/entries/fill-run.ts';
import { shellQuote } from '../../src/protocol/shell-quote.ts';
import { addEntry, usualName } from '../../src/registry/add-entry.ts';
import { readCatalog } from '../../src/registry/catalog-yaml.ts';
import { commandOf } from '../../src/registry/describe-entry.ts';
import { readServerJson } from '../../src/registry/server-json.ts';
import { RAW } from '../support/paths.js';
import { newcomer, npm } from './set-up.js';

const SOURCE = { project: 'https://example.com/r', commit: 'a'.repeat(40) };
const sidecar = (commandType, command, templated = true) => ({
  name: 's',
  image: 'org/s:1',
  source: SOURCE,
  meta: { sidecarConfig: { commandType, command, port: 8000 } },
  config: {
    secrets: [{ name: 's.key', env: 'KEY', templated }],
    parameters: { properties: { mode: { default: 'a b' } } },
  },
});
test.each([
  [
    sidecar('docker', 'docker run -it --rm {{s.key}} -e MODE={{s.mode}} org/s:1 go'),
    "MODE='a b' KEY='<key>' docker run --rm -i org/s:1 go",
  ],
  [sidecar('docker', 'docker run --privileged org/s:1'), /--privileged/],
  [sidecar('npx', 'npx -y @a/b --key {{s.key}} "x y" ; rm'), "KEY='<key>' npx -y @a/b --key '<key>' 'x y' ';' rm"],
  [sidecar('npx', 'npx -y @a/b {{s.key}}', false), /templated/],
  [sidecar('npx', 'npx --call=evil'), /npx/],
  [
    sidecar('python', 'uv run s --port 8000'),
    `git fetch ${SOURCE.project} ${SOURCE.commit}\nuv sync\nKEY='<key>' uv run s --port 8000`,
  ],
  [sidecar('go', 'tool --token $KEY'), /go build -o tool\n.*checkouts\/\w+\/tool --token '<key>'/],
  [sidecar('http', 'https://example.com/mcp'), 'https://example.com/mcp\nAuthorization: Bearer <key>'],
  [
    { name: 's', image: 'mcp/s', run: { volumes: ['{{s.path|volume|into}}:/data'] } },
    "docker run --rm -i -v '<path>:/data' mcp/s",
  ],
  [
    { name: 's', image: 'mcp/s', disableNetwork: true, volumes: ['{{s.logs|mount_as:/logs:ro}}'] },
    "docker run --rm -i -v '<logs>:/logs:ro' --network none mcp/s",
  ],
])('a catalog entry %#', (entry, expected) => {
  const [offer] = readCatalog([entry], 'catalog');
  expect(offer.fault ?? commandOf(offer, {}, '/state')).toEqual(
    typeof expected === 'string' ? expected : expect.stringMatching(expected),
  );
});

test.each([
  [{ packages: [{ registry_type: 'pypi', identifier: 'p', version: '2' }] }, 'uvx p@2'],
  [
    {
      packages: [{ registryType: 'nuget', identifier: 'p' }],
      remotes: [
        { type: 'sse', url: 'https://a/sse' },
        {
          type: 'streamable-http',
          url: 'https://a/{team}',
          variables: { team: { default: 'x/y' } },
          headers: [{ name: 'Authorization', value: 'Bearer {token}', isSecret: true, isRequired: true }],
        },
      ],
    },
    'https://a/x/y\nAuthorization: Bearer <token>',
  ],
  [
    {
      packages: [
        {
          registryType: 'oci',
          identifier: 'r.io/i:1',
          version: '1',
          runtimeArguments: [
            {
              type: 'named',
              name: '--mount',
              value: 'type=bind,src={dir},dst=/p,ro',
              isRequired: true,
              variables: { dir: { default: '/d' } },
            },
          ],
        },
      ],
    },
    'docker run --rm -i -v /d:/p:ro r.io/i:1',
  ],
])('a server.json %#', (server, expected) => {
  expect(commandOf(readServerJson({ server: { name: 'a/b', ...server } }), {}, '')).toBe(expected);
});

test.each([
  [
    { remotes: [{ url: 'https://{host}.a.example', variables: { host: { default: 'b.example/' } } }] },
    {},
    'https://b.example/.a.example',
  ],
  [
    { remotes: [{ url: 'https://{host}/{team}', variables: { host: {}, team: {} } }] },
    { host: 'a:8443', team: 'x/y' },
    'https://a:8443/x%2Fy',
  ],
  [
    npm('', { packageArguments: [{ default: '{{argument2}}' }, {}] }).server,
    { argument2: 'b' },
    "npx -y pkg@1.0.0 '{argument2}' b",
  ],
  [
    npm('', { packageArguments: [{ type: 'named', name: '--unit', default: 'c' }] }).server,
    { unit: '' },
    'npx -y pkg@1.0.0 --unit c',
  ],
])('what is shown is what runs %#', (server, values, expected) => {
  const offer = readServerJson({ ...server, name: 'a/b' });
  let added;
  addEntry({ addServer: (_, entry) => (added = entry) }, offer, 'b', values, true);
  const { url, command, args } = fillRun(added.from, added.params ?? {}, '');
  expect([commandOf(offer, values, ''), url ?? shellQuote([command, ...args])]).toEqual([expected, expected]);
});

test('an entry forges no line of its command, and is not fetched from a registry that is not its own', () => {
  const forged = npm('a/b', { environmentVariables: [{ name: 'npx good #\n', value: '\n' }] });
  expect(commandOf(readServerJson(forged), {}, '')).toBe("'npx good #\\n'='\\n' npx -y pkg@1.0.0");
  expect(readServerJson(npm('a/b', { registryBaseUrl: 'https://npm.example.com' })).fault).toContain('npm.example.com');
});

test.each([
  ['sql-server', 'sql-server'],
  ['io.x/serverless', 'serverless'],
  ['io.x/mcp-server-time', 'time'],
  ['com.acme/mcp', 'acme'],
])('the entry %s is named %s', (name, expected) => expect(usualName({ name })).toBe(expected));

test("Docker's list of paths is mounted path by path, with no network", async () => {
  const here = newcomer().configure({}, { registry: { official: false, catalogs: [{ file: 'catalog.yaml' }] } });
  const run = {
    command: ['{{s.paths|volume-target|into}}'],
    volumes: ['{{s.paths|volume|into}}'],
    disableNetwork: true,
  };
  here.write('catalog.yaml', stringify([{ name: 's', image: 'mcp/s', run }]));
  const script = `[ "$1" = run ] || exit 0\necho "$@" > '${here.path('docker.log')}'\nexec '${process.execPath}' '${RAW}'`;
  here.write('bin/docker', `#!/bin/sh\n${script}`, { mode: 0o755 });
  const { stdout, stderr } = await here.run(['add', 's', '--yes', '--param', 'paths=./a:~/b']);
  const a = here.path('a');
  const b = here.path('b');
  expect(stdout, stderr).toContain(`-v ${a}:${a} -v ${b}:${b} --network none mcp/s ${a} ${b}\n`);
  for (const part of [`${a}:${a}`, `${b}:${b}`, /--network[ =]none/, `mcp/s ${a} ${b}`])
    expect(here.lines('docker.log')[0]).toMatch(part);
});

import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { JsonStrictValidator } from '@cyclonedx/cyclonedx-library/Validation';
import { expect, test } from 'vitest';
import { bundledPackages } from '../../scripts/bundled-packages.js';
import { licenceNotices } from '../../scripts/licence-notices.js';
import { ROOT } from '../support/paths.js';
import { world } from '../support/world.js';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const { components, dependencies, metadata } = JSON.parse(read('dist/bom.cdx.json'));
const nameOf = ({ group, name }) => (group ? `${group}/${name}` : name);
const idOf = (component) => `${nameOf(component)} ${component.version}`;

/** Every licence's own text disclaims warranties. Apache's short notice does too, so that one needs its last section. */
const isWhole = (licence, text) =>
  (licence === 'Apache-2.0' ? /Accepting Warranty or Additional Liability/ : /warrant(?:y|ies)/i).test(text);

test('the list of bundled libraries fits the official CycloneDX schema, and its references lead somewhere', async () => {
  expect(await new JsonStrictValidator('1.6').validate(read('dist/bom.cdx.json'))).toBeNull();
  const known = new Set([metadata.component, ...components].map((component) => component['bom-ref']));
  const references = dependencies.flatMap(({ ref, dependsOn }) => [ref, ...dependsOn]);
  expect(new Set(references)).toEqual(known);
});

test('it has every package whose code is in a chunk, those of the console, and no build tool', () => {
  const sources = readdirSync(join(ROOT, 'dist/chunks'))
    .filter((name) => name.endsWith('.map'))
    .flatMap((name) => JSON.parse(read(`dist/chunks/${name}`)).sources);
  // A library's own source map may name files that its package does not have.
  const installed = sources.filter((path) => existsSync(join(ROOT, path)));
  const inChunks = bundledPackages(ROOT, installed).map(({ id }) => id);
  expect(inChunks.length).toBeGreaterThan(100);
  expect(components.map(idOf)).toEqual(expect.arrayContaining(inChunks));
  expect(components.map(nameOf)).toEqual(expect.arrayContaining(['react-dom', '@mantine/core', 'chart.js']));
  expect(components.map(nameOf)).not.toContain('esbuild');
});

test('it has the checksum of each Windows addon', () => {
  const addons = readdirSync(join(ROOT, 'dist/windows')).map((file) => {
    const name = `dist/windows/${file}`;
    const content = createHash('sha256')
      .update(readFileSync(join(ROOT, name)))
      .digest('hex');
    return { type: 'file', name, hashes: [{ alg: 'SHA-256', content }] };
  });
  expect(new Set(components.find(({ name }) => name === 'koffi').components)).toEqual(new Set(addons));
});

test('each library comes with the whole text of its licence', () => {
  const notices = read('dist/THIRD-PARTY-LICENSES.txt').split(`\n${'-'.repeat(80)}\n\n`);
  const lacking = components.filter((component) => {
    const notice = notices.find((text) => text.startsWith(`${idOf(component)}\n`));
    return !isWhole(component.licenses[0].license?.id, notice ?? '');
  });
  expect(lacking.map(idOf)).toEqual([]);
});

test.for([undefined, 'SEE LICENSE IN terms.txt', 'MIT AND Home-Made'])(
  'a library with no licence file cannot be bundled if it declares %s',
  (license) => {
    const here = world();
    here.write('node_modules/bare/package.json', JSON.stringify({ name: 'bare', version: '1.0.0', license }));
    const packages = bundledPackages(here.home, ['node_modules/bare/index.js']);
    expect(() => licenceNotices(here.home, packages)).toThrow('bare 1.0.0 cannot be bundled');
  },
);

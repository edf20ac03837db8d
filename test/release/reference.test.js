import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { commandsPage } from '../../scripts/reference/commands-page.js';
import { configurationPage } from '../../scripts/reference/configuration-page.js';
import { referencePages } from '../../scripts/reference/pages.js';
import { createProgram } from '../../src/cli/program.ts';
import { editorSchema } from '../../src/config/editor-schema.ts';
import { ROOT } from '../support/paths.js';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');

test.each(Object.entries(referencePages()))('%s is up to date', (path, text) => {
  expect(read(path), 'Run `npm run docs`, and commit the result').toBe(text);
});

test('every configuration key has a row, wherever it is nested', () => {
  const page = configurationPage(editorSchema());
  const missing = [];
  JSON.stringify(editorSchema(), (name, value) => {
    for (const [key, { description }] of Object.entries(name === 'properties' ? value : {})) {
      const opening = description.split(' Default: ')[0].replaceAll('|', '\\|');
      const isItsRow = (line) => new RegExp(`^\\| \\[?\`(?:\\S+\\.)?${key}\``).test(line) && line.includes(opening);
      if (!page.split('\n').some(isItsRow)) missing.push(key);
    }
    return value;
  });
  expect(missing).toEqual([]);
});

test.each([undefined, 'Default: none.'])('a key whose description is %s is refused', (description) => {
  const schema = editorSchema();
  schema.properties.mcpServers.additionalProperties.properties.queue.properties.size.description = description;
  expect(() => configurationPage(schema)).toThrow('mcpServers.NAME.queue.size has no description');
});

test('a command or an option with no description is refused', () => {
  expect(() => commandsPage(createProgram().option('--bare'))).toThrow('--bare of trunkline has no description');
  expect(() => commandsPage(createProgram().command('bare').parent)).toThrow('bare has no description');
});

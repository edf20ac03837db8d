import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { ROOT } from '../support/paths.js';
import { world } from '../support/world.js';

/** The files that break a rule, under the project's own configuration. */
async function refusedBy(rule, files) {
  const here = world();
  for (const [file, text] of Object.entries(files)) here.write(file, `${text}\n`);
  const config = JSON.parse(readFileSync(join(ROOT, '.oxlintrc.json'), 'utf8'));
  here.write(
    '.oxlintrc.json',
    JSON.stringify({ ...config, jsPlugins: config.jsPlugins.map((path) => join(ROOT, path)) }),
  );
  const { stdout } = await execa('oxlint', ['--format', 'json'], {
    cwd: here.home,
    preferLocal: true,
    localDir: ROOT,
    reject: false,
  });
  return JSON.parse(stdout)
    .diagnostics.filter(({ code }) => code.includes(rule))
    .map(({ filename }) => filename.replaceAll('\\', '/'))
    .sort();
}

test('the linter refuses an import that goes up a layer, or from one feature to another', async () => {
  const refused = {
    'src/gateway/gateway.ts': "await import('../app.js');",
    'src/protocol/message.ts': "await import('../gateway/call.js');",
    'src/usage/period.ts': "await import('../tools/server-status-tool.js');",
    'src/wiring/inbound.ts': "import type { App } from '../app.js';",
  };
  const allowed = { 'src/serve/http/old-sse.ts': "await import('../../gateway/call.js');" };
  expect(await refusedBy('import-direction', { ...refused, ...allowed })).toEqual(Object.keys(refused));
});

test('the linter refuses an import cycle between values, and allows one between types', async () => {
  const files = {
    'src/text/a.ts': "import { b } from './b.js'; export const a = () => b;",
    'src/text/b.ts': "import { a } from './a.js'; export const b = () => a;",
    'src/text/c.ts': "import { d } from './d.js'; export type C = string; export const c = d;",
    'src/text/d.ts': "import type { C } from './c.js'; export const d: C = '';",
  };
  expect(await refusedBy('no-cycle', files)).toEqual(['src/text/a.ts', 'src/text/b.ts']);
});

test('the linter refuses literals that only save lines', async () => {
  const refused = { 'a.js': 'export const a = { ...{ b: 1 }, c: 2 };', 'b.js': 'export const [x, y] = [1, 2];' };
  const allowed = {
    'c.js': 'export const c = { ...(process.env.A && { b: 1 }) }; export const [d] = [...process.argv];',
  };
  expect(await refusedBy('no-squeezing', { ...refused, ...allowed })).toEqual(Object.keys(refused));
});

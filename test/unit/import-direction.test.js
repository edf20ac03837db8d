import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { ROOT } from '../support/paths.js';
import { world } from '../support/world.js';

test('the linter refuses an import that goes up a layer, or from one feature to another', async () => {
  const here = world();
  const imports = {
    'src/protocol/message.ts': '../gateway/call.js',
    'src/gateway/gateway.ts': '../app.js',
    'src/usage/period.ts': '../tools/server-status-tool.js',
    'src/serve/http/old-sse.ts': '../../gateway/call.js',
  };
  for (const [file, target] of Object.entries(imports)) here.write(file, `await import('${target}');\n`);
  const rule = { jsPlugins: [join(ROOT, 'scripts/import-direction.js')], rules: { 'trunkline/import-direction': 2 } };
  here.write('.oxlintrc.json', JSON.stringify(rule));
  const { stdout } = await execa('oxlint', ['--format', 'json'], {
    cwd: here.home,
    preferLocal: true,
    localDir: ROOT,
    reject: false,
  });
  const refused = JSON.parse(stdout).diagnostics.map(({ filename }) => filename.replaceAll('\\', '/'));
  expect(refused.sort()).toEqual(Object.keys(imports).slice(0, 3).sort());
});

// Writes the reference pages that are generated from the source. test/release/reference.test.js fails if they are stale.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build } from 'esbuild';

const root = join(import.meta.dirname, '..');
const folder = mkdtempSync(join(tmpdir(), 'trunkline-docs-'));
const outfile = join(folder, 'pages.cjs');

try {
  // Node 20 cannot import TypeScript. No command is run, so what the program imports on demand is left out.
  const withoutLazyImports = {
    name: 'without-lazy-imports',
    setup: (bundler) =>
      bundler.onResolve({ filter: /./ }, ({ kind }) => (kind === 'dynamic-import' ? { external: true } : undefined)),
  };
  await build({
    entryPoints: [join(root, 'scripts/reference/pages.js')],
    outfile,
    bundle: true,
    platform: 'node',
    plugins: [withoutLazyImports],
    logLevel: 'error',
  });
  const { referencePages } = createRequire(import.meta.url)(outfile);
  for (const [path, text] of Object.entries(referencePages())) {
    writeFileSync(join(root, path), text);
    console.log(`Wrote ${path}`);
  }
} finally {
  rmSync(folder, { recursive: true });
}

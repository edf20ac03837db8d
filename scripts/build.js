// Bundles src/ into dist/. Unbundled, the libraries alone would take over half a second to import.
import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import ts from 'typescript';

const root = join(import.meta.dirname, '..');
const dist = join(root, 'dist');
const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

const shared = {
  absWorkingDir: root,
  bundle: true,
  platform: 'node',
  format: 'esm',
  target: 'node20',
  // jsonc-parser's `main` is a UMD file, whose requires a bundler cannot follow.
  alias: { 'jsonc-parser': 'jsonc-parser/lib/esm/main.js' },
  // ssh2 does without its optional addons.
  external: [...Object.keys(manifest.dependencies), 'cpu-features', '*.node'],
  define: { __dirname: 'import.meta.dirname' },
  banner: {
    js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
  },
  logLevel: 'warning',
};

rmSync(dist, { recursive: true, force: true });
await writeEditorSchema();
const { metafile } = await build({
  ...shared,
  entryPoints: { trunkline: 'src/cli/main.ts', index: 'src/index.ts' },
  outdir: dist,
  splitting: true,
  chunkNames: 'chunks/[name]-[hash]',
  // Names stay, for stack traces. Less text is less to parse and to keep in memory.
  minifyWhitespace: true,
  minifySyntax: true,
  legalComments: 'none',
  metafile: true,
});
writeLicences(Object.keys(metafile.inputs));
writeFileSync(
  join(dist, 'index.d.ts'),
  ts.transpileDeclaration(readFileSync(join(root, 'src/index.ts'), 'utf8'), {}).outputText,
);
chmodSync(join(dist, 'trunkline.js'), 0o755);

async function writeEditorSchema() {
  const outfile = join(dist, 'editor-schema.js');
  await build({ ...shared, entryPoints: ['src/config/editor-schema.ts'], outfile });
  const { editorSchema } = await import(pathToFileURL(outfile).href);
  writeFileSync(join(root, 'trunkline.schema.json'), `${JSON.stringify(editorSchema(), null, 2)}\n`);
  rmSync(outfile);
}

/** The licences of the bundled libraries ask to travel with their code. */
function writeLicences(inputs) {
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  const notices = [...folders].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'));
    const file = readdirSync(join(root, folder)).find((each) => /^licen[cs]e/i.test(each));
    return `${name} ${version}\n\n${file ? readFileSync(join(root, folder, file), 'utf8').trim() : license}\n`;
  });
  writeFileSync(join(dist, 'THIRD-PARTY-LICENSES.txt'), notices.join(`\n${'-'.repeat(80)}\n\n`));
}

// Bundles src/ into dist/. Unbundled, the libraries alone would take over half a second to import.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, join } from 'node:path';
import { build } from 'esbuild';
import { parse } from 'yaml';
import { billOfMaterials } from './bill-of-materials.js';
import { buildConsole } from './build-console.js';
import { bundledFiles, bundledPackages } from './bundled-packages.js';
import { convertChunk } from './convert-chunk.js';
import { licenceNotices } from './licence-notices.js';
import { lazyEntries, oneStartChunk, ownZod } from './start-up-plugins.js';

const root = join(import.meta.dirname, '..');
const dist = join(root, 'dist');

// Names stay, for stack traces. Less text is less to read and to keep in memory.
const output = {
  platform: 'node',
  target: 'node20',
  minifyWhitespace: true,
  minifySyntax: true,
  legalComments: 'none',
  logLevel: 'warning',
};
const bundling = {
  ...output,
  absWorkingDir: root,
  bundle: true,
  // jsonc-parser's `main` is a UMD file, whose requires a bundler cannot follow.
  alias: { 'jsonc-parser': 'jsonc-parser/lib/esm/main.js' },
  // ssh2 does without its optional addons, and better-sqlite3 is handed its own.
  external: ['cpu-features', 'bindings', '*.node'],
  define: { 'import.meta.url': '__fileUrl', 'import.meta.dirname': '__dirname' },
};

rmSync(dist, { recursive: true, force: true });
mkdirSync(join(dist, 'chunks'), { recursive: true });
writeFileSync(join(dist, 'package.json'), '{ "type": "commonjs" }\n');
const [{ inputs, digest }, consoleInputs] = await Promise.all([writeChunks(), buildConsole(root, dist)]);
writeLibraryEntry();
const command = await buildCommand(digest);
writeThirdParty([...inputs, ...consoleInputs, ...command.inputs], copyWindowsAddons());
await writeEditorSchema();
await writeRegistry();
// Last, because its age says whether the build is whole and current.
writeFileSync(join(dist, 'trunkline.js'), command.code, { mode: 0o755 });

async function buildCommand(buildId) {
  const { outputFiles, metafile } = await build({
    ...bundling,
    define: { ...bundling.define, BUILD_ID: JSON.stringify(buildId) },
    format: 'cjs',
    entryPoints: ['src/cli/main.ts'],
    write: false,
    metafile: true,
  });
  return { code: outputFiles[0].text, inputs: bundledFiles(metafile) };
}

/** esbuild splits only ES modules, so the chunks are converted afterwards. */
async function writeChunks() {
  const entryPoints = { run: 'src/cli/run.ts', index: 'src/index.ts', sandbox: 'src/tools/code/sandbox.ts' };
  const sources = readdirSync(join(root, 'src'), { recursive: true }).filter((path) => path.endsWith('.ts'));
  const { outputFiles, metafile } = await build({
    ...bundling,
    entryPoints,
    format: 'esm',
    splitting: true,
    plugins: [
      ownZod,
      oneStartChunk([
        entryPoints.index,
        ...(await lazyEntries(sources)).filter((path) => path !== 'src/cli/program.ts'),
      ]),
    ],
    // The conversion minifies. Until then the lines are short, so an edit to one moves little in the source map.
    minifyWhitespace: false,
    sourcemap: 'external',
    sourcesContent: false,
    // Nothing is written here. It makes the maps name their sources from the root.
    outdir: root,
    write: false,
    metafile: true,
  });
  const textOf = new Map(outputFiles.map(({ path, text }) => [path, text]));
  const paths = [...textOf.keys()].filter((path) => path.endsWith('.js'));
  const chunks = await Promise.all(
    paths.map((path) => convertChunk(textOf.get(path), textOf.get(`${path}.map`), output)),
  );
  const hash = createHash('sha256');
  for (const [index, { code, map }] of chunks.entries()) {
    const file = join(dist, 'chunks', basename(paths[index]));
    writeFileSync(file, code);
    writeFileSync(`${file}.map`, map);
    hash.update(code);
  }
  return { inputs: bundledFiles(metafile), digest: hash.digest('hex') };
}

function writeLibraryEntry() {
  const names = Object.keys(createRequire(import.meta.url)(join(dist, 'chunks/index.js')));
  writeFileSync(
    join(dist, 'index.mjs'),
    `import entry from './chunks/index.js';\nexport const { ${names.join(', ')} } = entry;\n`,
  );
  const alone = ['--ignoreConfig', '--noCheck', '--noResolve', '--isolatedDeclarations'];
  const tsc = ['node_modules/typescript/bin/tsc', ...alone, '--declaration', '--emitDeclarationOnly', '--outDir', dist];
  execFileSync(process.execPath, [...tsc, 'src/index.ts'], { cwd: root, stdio: ['ignore', 2, 2] });
  renameSync(join(dist, 'index.d.ts'), join(dist, 'index.d.mts'));
}

/** Koffi lets Node call Windows's own functions. Its package has an addon for every platform, and we need two. */
function copyWindowsAddons() {
  return ['x64', 'arm64'].map((arch) => {
    const from = `node_modules/koffi/build/koffi/win32_${arch}/koffi.node`;
    const to = `dist/windows/koffi-${arch}.node`;
    cpSync(join(root, from), join(root, to));
    return { from, to };
  });
}

/** Says what is bundled, since npm cannot see it, and passes on the licences that ask to travel with the code. */
function writeThirdParty(files, addons) {
  const packages = bundledPackages(root, [...files, ...addons.map(({ from }) => from)]);
  writeFileSync(join(dist, 'THIRD-PARTY-LICENSES.txt'), licenceNotices(root, packages));
  writeFileSync(join(dist, 'bom.cdx.json'), `${JSON.stringify(billOfMaterials(root, packages, addons), null, 2)}\n`);
}

/** Runs a module of the source. */
async function load(source) {
  const outfile = join(dist, `${basename(source)}.js`);
  await build({ ...bundling, format: 'cjs', entryPoints: [source], outfile });
  const exported = createRequire(import.meta.url)(outfile);
  rmSync(outfile);
  return exported;
}

async function writeEditorSchema() {
  const { editorSchema } = await load('src/config/editor-schema.ts');
  writeFileSync(join(root, 'trunkline.schema.json'), `${JSON.stringify(editorSchema(), null, 2)}\n`);
}

/** An entry that does not fit the schema fails the build. */
async function writeRegistry() {
  const { entrySchema } = await load('src/config/entries/entry-schema.ts');
  const entries = readdirSync(join(root, 'registry'))
    .sort()
    .map((file) => {
      const { data, error } = entrySchema.safeParse(parse(readFileSync(join(root, 'registry', file), 'utf8')));
      if (`${data?.name}.yaml` !== file)
        throw new Error(`registry/${file}: ${error?.message ?? "Its name must be the file's."}`);
      return data;
    });
  writeFileSync(join(dist, 'registry.json'), JSON.stringify(entries));
}

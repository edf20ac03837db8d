// Bundles src/ into dist/. Unbundled, the libraries alone would take over half a second to import.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, join } from 'node:path';
import { build, transform } from 'esbuild';
import { parse } from 'yaml';
import { buildConsole } from './build-console.js';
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
writeLicences([...inputs, ...consoleInputs, ...copyWindowsAddons()]);
await writeEditorSchema();
await writeRegistry();
// Last, because its age says whether the build is whole and current.
const define = { ...bundling.define, BUILD_ID: JSON.stringify(digest) };
await build({
  ...bundling,
  define,
  format: 'cjs',
  entryPoints: ['src/cli/main.ts'],
  outfile: join(dist, 'trunkline.js'),
});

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
    outdir: dist,
    write: false,
    metafile: true,
  });
  const hash = createHash('sha256');
  for (const { path, text } of outputFiles) {
    const { code } = await transform(text, {
      ...output,
      logLevel: 'error',
      format: 'cjs',
      supported: { 'dynamic-import': false },
    });
    // esbuild wraps the exports' getters in getters that share one slow lookup, which every call between chunks would pay.
    const direct = code.replace(
      'module.exports=__toCommonJS(stdin_exports);',
      'module.exports=Object.defineProperty(stdin_exports,"__esModule",{value:true});',
    );
    // As ASCII a source takes one byte a character in memory. Only regular expressions are not so already.
    const ascii = direct.replace(
      /[\u0080-\uffff]/g,
      (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
    );
    const url = ascii.includes('__fileUrl')
      ? 'const __fileUrl=require("node:url").pathToFileURL(__filename).href;'
      : '';
    writeFileSync(join(dist, 'chunks', basename(path)), `"use strict";${url}${ascii}`);
    hash.update(ascii);
  }
  return { inputs: Object.keys(metafile.inputs), digest: hash.digest('hex') };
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
    const addon = `node_modules/koffi/build/koffi/win32_${arch}/koffi.node`;
    cpSync(join(root, addon), join(dist, 'windows', `koffi-${arch}.node`));
    return addon;
  });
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

/** The licences of the bundled libraries ask to travel with their code. */
function writeLicences(paths) {
  const folders = new Set(paths.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  const notices = [...folders].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'));
    const file = readdirSync(join(root, folder)).find((each) => /^licen[cs]e/i.test(each));
    return `${name} ${version}\n\n${file ? readFileSync(join(root, folder, file), 'utf8').trim() : license}\n`;
  });
  writeFileSync(join(dist, 'THIRD-PARTY-LICENSES.txt'), notices.join(`\n${'-'.repeat(80)}\n\n`));
}

// Vitest's global setup. The tests start these servers hundreds of times, and unbundled most of a start is imports.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { BUNDLES, ROOT } from './paths.js';

const SERVERS = {
  'raw-server': './test/fixtures/raw-server.js',
  kit: './test/fixtures/kit/server.js',
  everything: './node_modules/@modelcontextprotocol/server-everything/dist/index.js',
  filesystem: './node_modules/@modelcontextprotocol/server-filesystem/dist/index.js',
  memory: './node_modules/@modelcontextprotocol/server-memory/dist/index.js',
};

/** Only a script can have a code cache, and only a module can await at its top. So: a module with no imports. */
const asScript = {
  name: 'as-script',
  setup(bundler) {
    bundler.onResolve({ filter: /^[a-z]/ }, ({ path, namespace }) => {
      if (isBuiltin(path)) return namespace === 'builtin' ? { external: true } : { path, namespace: 'builtin' };
    });
    bundler.onLoad({ filter: /^/, namespace: 'builtin' }, ({ path }) => ({
      contents: `module.exports = require('${path}');`,
    }));
    // The official servers look for files beside their sources.
    bundler.onLoad({ filter: /server-\w+.dist.*\.js$/ }, ({ path }) => ({
      contents: readFileSync(path, 'utf8').replaceAll('import.meta.url', JSON.stringify(pathToFileURL(path))),
    }));
  },
};

/** Another run in this checkout may be reading the file. */
function replace(name, content) {
  const draft = join(BUNDLES, `${name}.${process.pid}`);
  writeFileSync(draft, content);
  renameSync(draft, join(BUNDLES, name));
}

async function bundle([name, entry]) {
  const { outputFiles } = await build({
    stdin: { contents: `import '${entry}';`, resolveDir: ROOT },
    absWorkingDir: ROOT,
    bundle: true,
    platform: 'node',
    format: 'esm',
    minifyWhitespace: true,
    legalComments: 'none',
    plugins: [asScript],
    write: false,
  });
  const source = `(async function (require) {'use strict';${outputFiles[0].text}\n})`;
  // V8 checks only a source's length against its cache.
  const digest = createHash('sha256').update(source).digest('hex').slice(0, 16);
  const details = JSON.stringify([join(BUNDLES, `${name}.bundle`), digest]);
  replace(`${name}.bundle`, source);
  replace(`${name}.js`, `require(${JSON.stringify(join(ROOT, 'test/fixtures/run-bundle.cjs'))})(...${details});\n`);
}

export async function setup(project) {
  const bundleAll = () => Promise.all(Object.entries(SERVERS).map(bundle));
  mkdirSync(BUNDLES, { recursive: true });
  replace('package.json', '{ "type": "commonjs" }\n');
  project.onTestsRerun(bundleAll);
  await bundleAll();
}

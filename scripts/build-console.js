// Bundles src/console/ into one page, script, style sheet and icon, so that its libraries are no part of an install.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build, transform } from 'esbuild';
import { bundledFiles } from './bundled-packages.js';

const OUTPUT = { target: ['chrome120', 'firefox121', 'safari17.2'], minify: true, legalComments: 'none' };

/** Gives the paths of the files that were bundled. */
export async function buildConsole(root, dist) {
  const read = (path) => readFileSync(join(root, path), 'utf8');
  const folder = join(dist, 'console');
  const { outputFiles, metafile } = await build({
    ...OUTPUT,
    absWorkingDir: root,
    entryPoints: ['src/console/main.tsx'],
    bundle: true,
    format: 'esm',
    define: { 'process.env.NODE_ENV': '"production"' },
    logLevel: 'warning',
    write: false,
    metafile: true,
  });
  const inputs = bundledFiles(metafile);
  const sheets = [...mantineSheets(inputs, read), read('src/console/console.css'), read('src/console/narrow.css')];
  const files = {
    js: outputFiles[0].text,
    css: (await transform(sheets.join('\n'), { ...OUTPUT, loader: 'css' })).code,
    svg: read('src/console/icon.svg'),
  };

  mkdirSync(folder, { recursive: true });
  let page = read('src/console/index.html');
  for (const [extension, text] of Object.entries(files)) {
    const name = `console-${createHash('sha256').update(text).digest('hex').slice(0, 12)}.${extension}`;
    writeFileSync(join(folder, `${name}.gz`), gzipSync(text, { level: 9 }));
    page = page.replaceAll(`{{${extension}}}`, `/console/${name}`);
  }
  writeFileSync(join(folder, 'index.html'), page);
  return inputs;
}

/** The sheets of the components in the bundle. They override one another, so they keep the order of the whole. */
function mantineSheets(inputs, read) {
  const sheet = (name) => read(`node_modules/@mantine/core/styles/${name}.css`);
  const whole = read('node_modules/@mantine/core/styles.css');
  const placeOf = (text) => whole.indexOf(/\.m_\w+/.exec(text)[0]);
  const used = inputs.flatMap((path) => /@mantine\/core\/.*\/(\w+)\.module\.css\.mjs$/.exec(path)?.[1] ?? []);
  return [
    ...['baseline', 'default-css-variables', 'global'].map(sheet),
    ...used.map(sheet).sort((a, b) => placeOf(a) - placeOf(b)),
  ];
}

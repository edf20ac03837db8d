// Installs and builds whatever is missing or out of date, so that a fresh clone needs no other step.
// Each argument is a further folder with a lock file to install. It uses nothing but Node itself.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';

const root = join(import.meta.dirname, '..');
const INSTALLING = 'TRUNKLINE_PREPARE_INSTALLING';
/** Optional for a user, but the build bundles its JavaScript. npm removes all of it when its addon does not compile. */
const SQLITE = 'better-sqlite3';

// To prepare a git URL, npm runs `npm install` in a temporary clone, and hands `--global` on to it. That links the
// clone into the global folder, and the real installation then fails on a link to a folder that is gone.
const { _PACOTE_NO_PREPARE_: gitUrls, npm_config_global: global, npm_config_install_links: copies } = process.env;
if (gitUrls && global === 'true' && copies !== 'true') {
  console.error(
    'npm cannot install a git URL globally. Pack it first: npm install --global "./$(npm pack --silent URL)"',
  );
  process.exit(1);
}

// `npm ci` runs this script again, as the package's own `prepare`.
if (!process.env[INSTALLING]) {
  for (const folder of ['.', ...process.argv.slice(2)])
    if (!isInstalled(join(root, folder))) install(join(root, folder));
  if (!isBuilt()) run(process.execPath, [join(root, 'scripts/build.js')], { cwd: root });
}

function isInstalled(folder) {
  const read = (path) => JSON.parse(readFileSync(join(folder, path), 'utf8'));
  return Object.entries(read('package-lock.json').packages).every(
    ([path, { version, optional }]) =>
      path === '' ||
      (optional && !(folder === root && path === `node_modules/${SQLITE}`)) ||
      (existsSync(join(folder, path, 'package.json')) && read(`${path}/package.json`).version === version),
  );
}

function install(folder) {
  console.error(`Installing the packages of ${folder}`);
  // Under `npm install --global` or `--prefix`, these would send the packages somewhere else.
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^npm_config_(global|location|(local_)?prefix|dry_run)$/i.test(name),
  );
  const env = { ...Object.fromEntries(inherited), [INSTALLING]: '1' };
  const options = { cwd: folder, env, shell: process.platform === 'win32' };
  const quietly = ['--no-audit', '--no-fund', '--loglevel=error'];
  run('npm', ['ci', '--include=dev', '--include=optional', '--ignore-scripts', ...quietly], options);
  if (folder !== root) return;
  if (!existsSync(join(root, 'node_modules', SQLITE))) {
    console.error(
      `The build needs ${SQLITE}, which npm does not install for Node ${process.version}. Use an LTS release.`,
    );
    process.exit(1);
  }
  // Only a package that is being packed can do without its native addon, which may take minutes to compile.
  if (process.env.npm_lifecycle_event !== 'prepare') compileAddon(options);
}

function compileAddon(options) {
  const { status } = spawnSync('npm', ['rebuild', SQLITE, '--loglevel=error'], { stdio: ['ignore', 2, 2], ...options });
  if (status === 0) return;
  console.error(
    `${SQLITE} did not compile. Trunkline runs without it on Node 22.13 or later, but the tests need it. ` +
      `Install Python, make and a C++ compiler, then run: npm rebuild ${SQLITE}`,
  );
}

function isBuilt() {
  const output = join(root, 'dist/trunkline.js');
  const folderOf = (name) => readdirSync(join(root, name), { recursive: true }).map((path) => join(name, path));
  const inputs = [...['src', 'scripts', 'registry'].flatMap(folderOf), 'package.json', 'package-lock.json'];
  return existsSync(output) && inputs.every((path) => statSync(join(root, path)).mtimeMs <= statSync(output).mtimeMs);
}

function run(command, args, options) {
  // Stdout is left to `npm pack --json`.
  const { status } = spawnSync(command, args, { stdio: ['ignore', 2, 2], ...options });
  if (status !== 0) process.exit(status ?? 1);
}

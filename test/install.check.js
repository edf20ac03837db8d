// Installs the package outside the checkout, as a user would. It takes minutes where the SQLite addon has to be compiled, so `npm test` leaves it to CI.
import { existsSync, lstatSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { official, ROOT } from './support/paths.js';
import { NODE_22 } from './support/requirements.js';
import { World, world } from './support/world.js';

/** Under `npm run`, these would point a nested npm at the checkout. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(?!config_(registry|cache|userconfig|nodedir))/i.test(name)),
);
const npm = (cwd, ...args) => execa('npm', args, { cwd, env, extendEnv: false });

/** The project's install covers the addon. Here it fails to compile, for want of Node's headers, and Node 22's own SQLite is used. */
async function packAndInstall(here, ...source) {
  const packed = await npm(ROOT, 'pack', '--silent', '--pack-destination', here.home, ...source);
  const prefix = here.path('prefix');
  await execa('npm', ['install', '--global', '--prefix', prefix, here.path(packed.stdout)], {
    cwd: here.home,
    env: { ...env, npm_config_build_from_source: 'true', npm_config_nodedir: here.path('no-headers') },
    extendEnv: false,
  });
  const installed = join(prefix, 'lib/node_modules/trunkline');
  expect(existsSync(join(installed, 'node_modules/better-sqlite3'))).toBe(false);
  expect(existsSync(join(installed, 'SECURITY.md'))).toBe(true);
  here.env.PATH = `${dirname(NODE_22)}${delimiter}${here.env.PATH}`;
  return here.path('prefix/bin/trunkline');
}

const SOURCES = {
  'npm pack': (here) => packAndInstall(here),
  'npm pack of a git URL': (here) => packAndInstall(here, `git+file://${ROOT}`),
  async 'a git URL'(here) {
    here.write('project/package.json', '{}');
    await npm(here.path('project'), 'install', `git+file://${ROOT}`);
    const { stdout } = await execa(
      process.execPath,
      ['-e', 'import("trunkline").then(({ serve }) => console.log(typeof serve))'],
      { cwd: here.path('project') },
    );
    expect(stdout).toBe('function');
    return here.path('project/node_modules/.bin/trunkline');
  },
};

test.concurrent.for(Object.keys(SOURCES))(
  'installed from %s, it serves a real server and keeps its usage',
  { timeout: 840_000 },
  async (source, { onTestFinished }) => {
    const here = new World().configure({ everything: official('everything') });
    onTestFinished(() => here.close());
    const bin = await SOURCES[source](here);
    const gateway = here.spawn(bin, ['serve', '--port', '0']);
    const body = JSON.stringify({
      jsonrpc: '2.0',
      id: 1,
      method: 'tools/call',
      params: { name: 'everything__echo', arguments: { message: 'hi' } },
    });
    const response = await fetch(await gateway.printed(/http:\S+\/mcp/), {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body,
    });
    expect(await response.text()).toContain('Echo: hi');
    await gateway.stop();
    expect(JSON.parse((await execa(bin, ['usage', '--json'], { env: here.env })).stdout).tools.total_calls).toBe(1);
  },
);

test(
  'a global install of a git URL gives the command that works, and leaves no link',
  { timeout: 300_000 },
  async () => {
    const here = world();
    const installing = npm(here.home, 'install', '--global', '--prefix', here.path('prefix'), `git+file://${ROOT}`);
    await expect(installing).rejects.toThrow('Pack it first');
    expect(lstatSync(here.path('prefix/lib/node_modules/trunkline'), { throwIfNoEntry: false })).toBeUndefined();
  },
);

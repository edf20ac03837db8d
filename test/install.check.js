// Installs the package outside the checkout, as a user would. It takes minutes where the SQLite addon has to be compiled, so `npm test` leaves it to CI.
import { delimiter, dirname } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { official, ROOT } from './support/paths.js';
import { NODE_22 } from './support/requirements.js';
import { World } from './support/world.js';

/** Under `npm run`, these would point a nested npm at the checkout. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(?!config_(registry|cache|userconfig|nodedir))/i.test(name)),
);
const npm = (cwd, ...args) => execa('npm', args, { cwd, env, extendEnv: false });

const SOURCES = {
  async 'npm pack'(here) {
    // The other case covers a clone with nothing built, and the addon. With no addon, Node 22's own SQLite is used.
    const [{ filename }] = JSON.parse((await npm(ROOT, 'pack', '--json', '--pack-destination', here.home)).stdout);
    await npm(
      here.home,
      'install',
      '--global',
      '--ignore-scripts',
      '--prefix',
      here.path('prefix'),
      here.path(filename),
    );
    here.env.PATH = `${dirname(NODE_22)}${delimiter}${here.env.PATH}`;
    return here.path('prefix/bin/trunkline');
  },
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

// The README's install and its three commands, in a home that has only ever run the host.
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import { beforeAll, describe, expect, test } from 'vitest';
import { ROOT } from '../support/paths.js';
import { sharedWorld } from '../support/world.js';
import { emptyHome, requiresRealHosts } from './set-up.js';

const URL = 'http://127.0.0.1:8420/mcp';
const GEMINI_SETTINGS = { security: { auth: { selectedType: 'gemini-api-key' } } };

/** Each host's file with no server and with Trunkline's URL, and how a headless turn is allowed to call a tool. */
const HOSTS = {
  'claude-code': {
    file: '.claude.json',
    empty: {},
    overHttp: { mcpServers: { trunkline: { type: 'http', url: URL } } },
    args: ['--allowedTools', 'mcp__trunkline'],
  },
  codex: { file: '.codex/config.toml', empty: '', overHttp: `[mcp_servers.trunkline]\nurl = "${URL}"\n` },
  gemini: {
    file: '.gemini/settings.json',
    empty: GEMINI_SETTINGS,
    overHttp: { ...GEMINI_SETTINGS, mcpServers: { trunkline: { httpUrl: URL } } },
    args: ['--yolo'],
  },
  opencode: {
    file: '.config/opencode/opencode.json',
    empty: {},
    overHttp: { mcp: { trunkline: { type: 'remote', url: URL } } },
  },
};

/** There is no registry in the namespace, so npx must find the package in a folder above. */
function giveNpxTheServer({ home, write }) {
  const server = '@modelcontextprotocol/server-memory';
  write('package.json', {});
  for (const [path, target] of [
    [server, server],
    ['.bin/mcp-server-memory', `${server}/dist/index.js`],
  ]) {
    mkdirSync(dirname(join(home, 'node_modules', path)), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules', target), join(home, 'node_modules', path));
  }
}

describe('after the quick start', () => {
  requiresRealHosts();
  const shared = sharedWorld();

  // With no addon to compile, it runs on the SQLite of Node 22.
  beforeAll(async () => {
    const { home } = shared();
    const inherited = Object.entries(process.env).filter(([name]) => !/^npm_(?!config_(registry|cache))/i.test(name));
    const npm = (cwd, ...args) => execa('npm', args, { cwd, env: Object.fromEntries(inherited), extendEnv: false });
    const { stdout: packed } = await npm(ROOT, 'pack', '--silent', '--pack-destination', home);
    await npm(home, 'install', '--global', '--ignore-scripts', '--prefer-offline', '--prefix', home, `./${packed}`);
  }, 300_000);

  test('the README still has the commands that are tried here', () => {
    expect(readFileSync(join(ROOT, 'README.md'), 'utf8')).toMatch(
      /^npm install --global "\.\/\$\(npm pack --silent\)"$[^]*^trunkline init\b.*\ntrunkline add memory\b.*\ntrunkline serve\b/m,
    );
  });

  test.each(Object.keys(HOSTS))('%s calls a real server over stdio and HTTP', { timeout: 400_000 }, async (host) => {
    const { file, empty, overHttp, args } = HOSTS[host];
    const here = emptyHome();
    const trunkline = shared().path('bin/trunkline');
    here.write(file, empty);
    giveNpxTheServer(here);
    await here.offline(trunkline, ['init', '--yes']);
    await here.offline(trunkline, ['add', 'memory', '--yes']);

    const turn = { host, args, script: { search_nodes: { query: 'nothing' } } };
    const overStdio = await here.turn(turn);
    expect(overStdio.results, overStdio.output).toEqual([expect.stringMatching(/entities[^]*relations/)]);
    here.write(file, overHttp);
    const served = await here.turn({ ...turn, serve: trunkline });
    expect(served.results, served.output).toEqual([expect.stringMatching(/entities[^]*relations/)]);

    const { tools } = JSON.parse((await here.offline(trunkline, ['usage', '--json'])).stdout);
    expect(tools.total_calls).toBe(2);
  });
});

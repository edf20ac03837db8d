import { copyFileSync, existsSync, readFileSync, symlinkSync } from 'node:fs';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { runCommands } from '../../src/service/run-commands.js';
import { servicePlan } from '../../src/service/service-plan.js';
import { CLI, raw } from '../support/paths.js';
import { requires } from '../support/requirements.js';
import { connect } from '../support/sdk-clients.js';
import { freePort } from '../support/sshd.js';
import { eventually, world } from '../support/world.js';

test('status and logs tell of a running gateway, and of its history once it has gone', async () => {
  const here = world({ s: raw({}, { restart: 'never' }), off: { command: '${UNSET}' } });
  const status = async () => JSON.parse((await here.run(['status', '--json'])).stdout);
  expect(await status()).toMatchObject({
    gateways: [],
    servers: [{ name: 's', state: 'idle' }, { state: 'disabled' }],
  });

  const gateway = await here.serve();
  const following = here.spawn(process.execPath, [CLI, 'logs', 's', '--follow']);
  await eventually(async () =>
    expect(await status()).toMatchObject({
      gateways: [{ pid: gateway.pid, url: gateway.origin }],
      servers: [{ state: 'ready' }, {}],
    }),
  );
  await (await connect(here, { url: gateway.url })).call('s__exit', { code: 3, words: 'boom\n' }).catch(() => {});
  await following.printed(/\(ready\)[^]*\[s\] boom/);
  await eventually(async () =>
    expect((await here.run(['status'])).stdout).toMatch(/s +stopped[^]*code 3.*boom[^]*UNSET/),
  );

  await gateway.stop('SIGKILL');
  const { gateways, servers } = await status();
  expect([gateways, servers[0].history.map(({ event }) => event)]).toEqual([
    [],
    ['starting', 'ready', 'stopped: it exited with code 3'],
  ]);
  expect((await here.run(['logs', '--json'])).stdout.split('\n').map((line) => JSON.parse(line))).toContainEqual(
    expect.objectContaining({ server: 's', text: 'boom' }),
  );
  expect((await here.run(['logs', 'nobody'])).exitCode).toBe(2);
});

describe('connect', () => {
  test.each([
    ['1.x', 'modern', 'http'],
    ['2.x modern', 'legacy', 'http'],
    ['1.x', 'legacy', 'sse'],
  ])(
    'bridges a %s client to a %s server on %s, with headers and questions, across a restart',
    async (sdk, era, transport) => {
      const here = world();
      const remote = await here.kit(era, transport);
      const peer = await connect(here, {
        sdk,
        args: ['connect', remote.url, '--header', 'X-Key: ${KEY}'],
        env: { KEY: 'from-env' },
      });
      expect(await peer.toolNames()).toEqual(expect.not.arrayContaining(['usage_report']));
      expect((await peer.json('whoami')).headers['x-key']).toBe('from-env');
      await remote.stop();
      await here.kit(era, transport, { port: remote.port });
      expect((await peer.json('ask', { tag: 'Back?' })).content.name).toBe('re: Back?');
    },
  );

  test('says what is wrong with a URL', async () => {
    const here = world();
    expect((await here.run(['connect', 'example.com'])).exitCode).toBe(2);
    expect(await here.run(['connect', 'http://127.0.0.1:1/', '-H', 'A: ${UNSET}'])).toMatchObject({
      exitCode: 2,
      stderr: expect.stringContaining('UNSET'),
    });
    const peer = await connect(here, { args: ['connect', `http://127.0.0.1:${await freePort()}/mcp`] });
    await expect(peer.toolNames()).rejects.toThrow('ECONNREFUSED');
  });
});

describe('service', () => {
  const service = {
    argv: ['/my node/node', '/a "b" $c 100%/cli.js', 'serve'],
    env: { PATH: '/x&y:/$z%' },
    stateFolder: '/state',
  };

  test('keeps odd paths as text in the files of each platform', () => {
    const text = (platform) =>
      servicePlan(platform, service)
        .files.map((file) => file.text)
        .join();
    expect(text('linux')).toContain('ExecStart="/my node/node" "/a \\"b\\" $$c 100%%/cli.js" "serve"');
    expect(text('linux')).toContain('Environment="PATH=/x&y:/$z%%"');
    expect(text('darwin')).toContain('<string>/x&#38;y:/$z%</string>');
    expect(text('win32')).toContain('--headless &#34;/my node/node&#34;');
  });

  test("Windows's launcher starts the command with its environment", async () => {
    const here = world({ s: raw() });
    const [launcher] = servicePlan('win32', {
      ...service,
      argv: [process.execPath, CLI, 'validate'],
      env: { TRUNKLINE_HOME: here.home },
    }).files;
    await here
      .spawn(process.execPath, [here.write('service.cjs', launcher.text)], { env: { TRUNKLINE_HOME: '/nowhere' } })
      .printed(/Servers: s\./);
  });

  test('passes on a tunnel and an SSH port, unless the service could not open the tunnel', async () => {
    const here = world({}, { tunnel: { type: 'tcp' } });
    const dryRun = (...flags) => here.run(['service', 'install', '--dry-run', '--tunnel', ...flags]);
    expect((await dryRun('--ssh-port', '8022')).stdout).toMatch(/--tunnel.*--ssh-port.*8022/);
    expect(await dryRun()).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('--ssh-port') });
  });

  test('names a Node that outlasts an upgrade by Homebrew or Nix', async () => {
    const here = world({});
    const versioned = here.write('brew/Cellar/node@22/22.1.0/bin/node', '', { mode: 0o755 });
    copyFileSync(process.execPath, versioned);
    for (const folder of ['brew/opt', '.nix-profile/bin']) here.write(`${folder}/.keep`, '');
    symlinkSync('../Cellar/node@22/22.1.0', here.path('brew/opt/node@22'));
    symlinkSync(versioned, here.path('.nix-profile/bin/node'));
    const planned = async (PATH) =>
      (
        await execa(versioned, [CLI, 'service', 'install', '--dry-run'], {
          env: { ...here.env, PATH },
          extendEnv: false,
        })
      ).stdout;
    expect(await planned('/usr/bin')).toContain(here.path('brew/opt/node@22/bin/node'));
    expect(await planned(here.path('.nix-profile/bin'))).toContain(here.path('.nix-profile/bin/node'));
  });

  test("waits for launchd to let go of the old process's label", async () => {
    const script = `const fs = require('fs'), [, f] = process.argv; if (!fs.existsSync(f)) fs.writeFileSync(f, ''), process.exit(5)`;
    const bootstrap = servicePlan('darwin', service).install.at(-1);
    const argv = [process.execPath, '-e', script, world().path('tried')];
    await expect(runCommands([{ ...bootstrap, argv }], '')).resolves.toBeUndefined();
  });

  describe('under a stand-in for systemctl', () => {
    requires(process.platform === 'linux', 'this needs Linux');

    test('is installed with a command that serves, and removed', async () => {
      const here = world({ s: raw({}, { env: { K: '${ONLY_HERE}' } }) });
      here.write('bin/systemctl', `#!/bin/sh\necho "$@" >> '${here.path('calls')}'`, { mode: 0o755 });
      const env = { PATH: `${here.path('bin')}:${here.env.PATH}`, ONLY_HERE: 'sk-secret' };
      const unit = here.path('.config/systemd/user/trunkline.service');
      expect([(await here.run(['service', 'install', '--dry-run'], { env })).stdout, existsSync(unit)]).toEqual([
        expect.stringContaining('ExecStart'),
        false,
      ]);

      expect(await here.run(['service', 'install', '--port', '0'], { env })).toMatchObject({
        exitCode: 0,
        stderr: expect.stringContaining('ONLY_HERE'),
      });
      const text = readFileSync(unit, 'utf8');
      expect(text).not.toContain('sk-secret');
      await here.spawn('sh', ['-c', `exec ${/^ExecStart=(.*)/m.exec(text)[1]}`]).printed(/serving MCP/);

      expect((await here.run(['service', 'remove'], { env })).exitCode).toBe(0);
      expect(existsSync(unit)).toBe(false);
      expect(here.lines('calls').map((line) => line.split(' ')[1])).toEqual([
        'daemon-reload',
        'enable',
        'restart',
        'disable',
      ]);
    });
  });
});

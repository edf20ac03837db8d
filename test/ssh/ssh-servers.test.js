import { once } from 'node:events';
import { appendFileSync, readFileSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { kit, raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { makeKey, requiresSshd, startRelay, startSshd, USER } from '../support/sshd.js';
import { said, stdio, toolCall } from '../support/wire-clients.js';
import { eventually, isAlive, world } from '../support/world.js';

requiresSshd();

async function setUp(options) {
  const here = world();
  const sshd = await startSshd(here, options);
  /** What a call through these SSH settings prints. */
  const attempt = async (ssh, env) =>
    (await here.configure({ s: raw({}, { ssh }) }).run(['call', 's__echo'], { all: true, env })).all;
  return { here, sshd, attempt };
}
const WORKED = /"name":"echo"/;

test.each(['builtin', 'system'])(
  'with the %s client, arguments and variables arrive exactly, and no secret shows in a process list',
  async (client) => {
    const { here, sshd } = await setUp({
      settings: ['ForceCommand echo Welcome; printf "no newline"; eval "$SSH_ORIGINAL_COMMAND"'],
    });
    const odd = ['', 'two words', `it's "q"`, '$(touch pwned) `id` $HOME; *', 'a\nb\n', '\\n\t!', '世界', '-n'];
    const { command, args } = kit('legacy');
    const env = {
      ...Object.fromEntries(odd.map((value, index) => [`V${index}`, value])),
      API_TOKEN: 'sk-only-by-stdin',
    };
    const peer = await connect(
      here.configure({ kit: { ssh: { ...sshd.ssh, client }, command, args: [...args, ...odd, '~/x'], env, cwd: '/' } }),
    );
    const seen = await peer.json('kit__whoami');
    expect(seen.argv.slice(2)).toEqual([...odd, here.path('sshd/x')]);
    expect(seen.env).toMatchObject({ ...env, PWD: '/' });
    expect((await execa('ps', ['-A', '-ww', '-o', 'args'])).stdout).not.toContain(env.API_TOKEN);
  },
);

test('servers on one host share a connection, until it has no room', async () => {
  const { here, sshd } = await setUp({ settings: ['MaxSessions 3'] });
  const servers = (count) =>
    Object.fromEntries(
      Array.from({ length: count }, (_, index) => [`s${index}`, raw({ label: count }, { ssh: sshd.ssh })]),
    );
  const listed = async (count) => (await here.configure(servers(count)).run(['tools'])).stdout.match(/__echo/g).length;
  expect([await listed(3), sshd.signIns()]).toEqual([3, 1]);
  expect([await listed(5), sshd.signIns()]).toEqual([5, 3]);
});

test("a remote program's failure shows with its code and words", async () => {
  const { here, sshd } = await setUp();
  const { stderr } = await here
    .configure({ s: { ssh: sshd.ssh, command: 'no-such-program' } })
    .run(['call', 's__echo']);
  expect(stderr).toMatch(/exited with code 127[^]*no-such-program/);
});

test('a command that only the login shell finds is run, and so is a script beside its interpreter', async () => {
  const { here, sshd } = await setUp();
  here.write('sshd/.profile', 'printf Welcome; case $- in *i*) PATH="$HOME/.nvm/v 22:$PATH";; esac');
  here.write('sshd/.zshrc', '. ~/.profile');
  const script = here.write('sshd/.nvm/v 22/runner', '#!/usr/bin/env nvm-shell\nexec "$@"', { mode: 0o755 });
  symlinkSync('/bin/sh', here.path('sshd/.nvm/v 22/nvm-shell'));
  const through = (command) => ({ ssh: sshd.ssh, command, args: [raw().command, ...raw().args] });
  const { stdout } = await here
    .configure({ bare: through('runner'), full: through(script), missing: through('no-such-program') })
    .run(['doctor']);
  expect(stdout).toMatch(/"bare" starts[^]*"full" starts/);
  expect(stdout).toMatch(/no-such-program was not found on the PATH[^]*Fix: A program is missing from the PATH/);
});

describe('~/.ssh/config', () => {
  test.each(['ProxyJump', 'ProxyCommand'])(
    'gives an alias its user, port, key and %s, through an Include',
    async (via) => {
      const { here, sshd, attempt } = await setUp();
      const jump = await startSshd(here, { name: 'jump' });
      here.write('.ssh/known_hosts', [sshd.knownLine, jump.knownLine].join('\n'));
      const proxy =
        via === 'ProxyJump'
          ? 'gate'
          : `ssh -F ${here.path('.ssh/conf.d/gate')} -o UserKnownHostsFile=${jump.ssh.knownHostsFile} -W %h:%p gate`;
      here.write(
        '.ssh/conf.d/gate',
        `Host gate\n  HostName 127.0.0.1\n  Port ${jump.port}\n  IdentityFile ${jump.userKey.file}\n`,
      );
      here.write(
        '.ssh/config',
        `Include conf.d/*\r\nHost other\n Port 1\nHost box b*x\n  hostname=127.0.0.1\n  Port ${sshd.port}\n  IdentityFile ~/sshd/user\n  ${via} ${proxy}\nHost *\n  User ${USER}\n  Port 2\n`,
      );
      expect(await attempt('box')).toMatch(WORKED);
      expect([jump.signIns(), sshd.signIns()]).toEqual([1, 1]);
    },
  );
});

describe('signing in', () => {
  test('with an encrypted key needs its passphrase or the agent', async () => {
    const { here, sshd, attempt } = await setUp();
    const locked = await makeKey(here, 'locked', { type: 'rsa', passphrase: 'open sesame' });
    appendFileSync(sshd.authorized, locked.public);
    const ssh = { ...sshd.ssh, identityFile: locked.file };
    expect(await attempt(ssh, { SSH_AUTH_SOCK: here.path('no-agent') })).toMatch(/is encrypted; add it to your agent/);
    expect(await attempt({ ...ssh, passphrase: '${PHRASE}' }, { PHRASE: 'open sesame' })).toMatch(WORKED);

    const env = { SSH_AUTH_SOCK: here.path('agent') };
    await here.spawn('ssh-agent', ['-D', '-a', env.SSH_AUTH_SOCK]).printed(/Agent pid/);
    await execa('ssh-add', [sshd.userKey.file], { env });
    expect(await attempt({ ...ssh, identityFile: undefined }, env)).toMatch(WORKED);
    here.write('.ssh/config', 'IdentitiesOnly yes');
    expect(await attempt(ssh, env)).toMatch(/took none of the keys/);
  });

  test.each(['builtin', 'system'])(
    'with the %s client finds the agent when the host passes no SSH_AUTH_SOCK, or names the variable',
    async (client) => {
      const { here, sshd, attempt } = await setUp();
      const ssh = { ...sshd.ssh, client, identityFile: undefined };
      const terminal = { SSH_AUTH_SOCK: here.path('agent') };
      await here.spawn('ssh-agent', ['-D', '-a', terminal.SSH_AUTH_SOCK]).printed(/Agent pid/);
      await execa('ssh-add', [sshd.userKey.file], { env: terminal });
      const doctor = async () => (await here.run(['doctor'], { env: terminal })).stdout;

      expect(await attempt(ssh)).toMatch(/SSH_AUTH_SOCK is not set/);
      expect(await doctor()).toMatch(/"s" starts[^]*warning.*"s" works in this terminal, but not under a host/);

      here.write('.profile', 'export SSH_AUTH_SOCK=$HOME/agent');
      expect(await attempt(ssh)).toMatch(WORKED);
      expect(await doctor()).not.toMatch(/under a host/);

      here.write('.profile', '');
      symlinkSync(terminal.SSH_AUTH_SOCK, here.path('ssh-agent.socket'));
      expect(await attempt(ssh)).toMatch(WORKED);
      here.write('.ssh/config', 'IdentityAgent none');
      expect(await attempt(ssh)).toMatch(/took none of the keys|Permission denied/);
    },
  );
});

describe('a host key', () => {
  test('that signs with SHA-1 is refused, unless the OpenSSH configuration asks for it', async () => {
    const { here, sshd, attempt } = await setUp({ hostKeyType: 'rsa', settings: ['HostKeyAlgorithms ssh-rsa'] });
    expect(await attempt(sshd.ssh)).toContain('HostKeyAlgorithms +ssh-rsa');
    here.write('.ssh/config', 'HostKeyAlgorithms +ssh-rsa');
    expect(await attempt(sshd.ssh)).toMatch(WORKED);
  });

  test.each(['builtin', 'system'])(
    'that is unknown or changed is refused by the %s client, with its fingerprint',
    async (client) => {
      const { here, sshd, attempt } = await setUp();
      const other = await makeKey(here, 'other');
      for (const known of ['', `127.0.0.1 ${other.public}`, `[127.0.0.1]:${sshd.port} ${other.public}`]) {
        const output = await attempt({ ...sshd.ssh, client, knownHostsFile: here.write('known', known) });
        expect(output).toContain(sshd.hostKey.fingerprint);
        expect(readFileSync(here.path('known'), 'utf8')).toBe(known);
      }
      expect(sshd.signIns()).toBe(0);
    },
  );

  test('is trusted by the line that the refusal gives, by its fingerprint, by a pattern or by a hashed name, unless revoked', async () => {
    const here = world();
    const second = await makeKey(here, 'second');
    const sshd = await startSshd(here, { hostKeyType: 'ecdsa', settings: [`HostKey ${second.file}`] });
    const attempt = async (known, more) => {
      const ssh = { ...sshd.ssh, knownHostsFile: here.write('known', known), ...more };
      return (await here.configure({ s: raw({}, { ssh }) }).run(['call', 's__echo'], { all: true })).all;
    };
    expect(await attempt(/\[127\S+ \S+ [^\s.]+(?=\.$)/m.exec(await attempt(''))[0])).toMatch(WORKED);
    expect(await attempt('', { hostKey: second.fingerprint })).toMatch(WORKED);
    expect(await attempt(sshd.knownLine, { hostKey: `SHA256:${'A'.repeat(43)}` })).toMatch(/has changed/);
    expect(await attempt(`# note\nother,[127.0.0.?]:* ${sshd.hostKey.public} note`)).toMatch(WORKED);
    expect(await attempt(`*,![127.*]:* ${sshd.hostKey.public}`)).toMatch(/is unknown/);
    await execa('ssh-keygen', ['-H', '-f', sshd.ssh.knownHostsFile]);
    const hashed = readFileSync(sshd.ssh.knownHostsFile, 'utf8');
    expect([hashed.slice(0, 3), await attempt(hashed)]).toEqual(['|1|', expect.stringMatching(WORKED)]);
    expect(await attempt(`${hashed}\n@revoked * ${sshd.hostKey.public}`)).toMatch(/is revoked/);
  });

  test('that an authority vouches for is checked by OpenSSH', async () => {
    const here = world();
    const authority = await makeKey(here, 'ca');
    const impostor = await makeKey(here, 'impostor');
    const host = await makeKey(here, 'certified');
    await execa('ssh-keygen', ['-s', authority.file, '-h', '-I', 'host', '-n', '127.0.0.1', `${host.file}.pub`]);
    const sshd = await startSshd(here, { settings: [`HostKey ${host.file}`, `HostCertificate ${host.file}-cert.pub`] });
    const attempt = async (key, client) => {
      const ssh = { ...sshd.ssh, client, knownHostsFile: here.write('known', `@cert-authority * ${key.public}`) };
      return (await here.configure({ s: raw({}, { ssh }) }).run(['call', 's__echo'], { all: true })).all;
    };
    expect(await attempt(authority)).toMatch(WORKED);
    expect(await attempt(impostor)).toMatch(/does not trust/);
    expect(await attempt(authority, 'builtin')).toMatch(/ssh.client: system/);
  });
});

describe('a connection', () => {
  test.each(['cut', 'silence'])(
    'that meets with a %s fails its calls, and is made again for the next',
    async (fault) => {
      const { here, sshd } = await setUp();
      const relay = await startRelay(here, sshd.port);
      const ssh = { ...sshd.ssh, port: relay.port, hostKey: sshd.hostKey.fingerprint, keepAlive: '300ms' };
      const peer = await connect(here.configure({ s: raw({ stubborn: true }, { ssh }) }));
      const { pid } = await peer.json('s__state');
      await expect(peer.call('s__sleep', { ms: 600_000 }, { onprogress: relay[fault] })).rejects.toThrow(
        'lost its SSH connection',
      );
      expect((await peer.json('s__state')).pid).not.toBe(pid);
      relay.cut();
      await eventually(() => expect(isAlive(pid)).toBe(false));
    },
  );

  test.each(['SIGTERM', 'SIGKILL'])('that ends with our %s takes a stubborn remote process with it', async (signal) => {
    const { here, sshd } = await setUp();
    const client = stdio(here.configure({ s: raw({ stubborn: true }, { ssh: sshd.ssh }) }));
    const { pid } = said(await client.send(toolCall(1, 's__state')));
    await client.stop(signal);
    await eventually(() => expect(isAlive(pid)).toBe(false));
  });

  test('that ends takes with it a remote process whose input is full', async () => {
    const { here, sshd } = await setUp();
    const client = stdio(here.configure({ s: raw({}, { ssh: sshd.ssh, timeout: '2s' }) }));
    const { pid } = said(await client.send(toolCall(1, 's__state')));
    here.defer(() => isAlive(pid) && process.kill(pid, 'SIGKILL'));
    await client.send(toolCall(2, 's__stop_reading'));
    await client.send(toolCall(3, 's__echo', { text: 'x'.repeat(1e6) }));
    await client.stop('SIGKILL');
    await eventually(() => expect(isAlive(pid)).toBe(false));
  });

  test('to a host that never greets is given up at the startupTimeout', async () => {
    const here = world();
    const mute = createServer((socket) => socket.on('error', () => {}).resume()).listen(0, '127.0.0.1');
    await once(mute, 'listening');
    here.defer(() => mute.close());
    here.configure({ s: raw({}, { ssh: `127.0.0.1:${mute.address().port}`, startupTimeout: '500ms' }) });
    // The SSH handshake's own limit is 20 s.
    expect(await here.run(['call', 's__echo'], { timeout: 15_000, killSignal: 'SIGKILL' })).toMatchObject({
      exitCode: 1,
      stderr: expect.stringContaining('startupTimeout'),
    });
  });

  test("whose ProxyCommand fails gives that command's words", async () => {
    const here = world({ s: raw({}, { ssh: 'box' }) });
    here.write('.ssh/config', `ProxyCommand sh -c 'echo Your login has expired >&2; exit 3'`);
    expect((await here.run(['call', 's__echo'])).stderr).toMatch(/ProxyCommand exited with code 3.*login has expired/);
  });

  test("carries HTTP through the user's OpenSSH too", async () => {
    const { here, sshd } = await setUp();
    here.configure({ kit: { ssh: { ...sshd.ssh, client: 'system' }, url: (await here.kit('modern', 'http')).url } });
    expect((await here.run(['call', 'kit__echo'])).exitCode).toBe(0);
    expect(sshd.signIns()).toBeGreaterThan(0);
  });
});

test('connect bridges to an ssh:// session', async () => {
  const { command, args } = kit('legacy');
  const { here, sshd } = await setUp({ settings: [`ForceCommand '${command}' '${args.join("' '")}'`] });
  here.write('.ssh/known_hosts', sshd.knownLine);
  const peer = await connect(here, {
    args: ['connect', `ssh://${USER}@127.0.0.1:${sshd.port}`, '--identity', sshd.userKey.file],
  });
  expect((await peer.json('echo', { a: 1 })).input).toEqual({ a: 1 });
});

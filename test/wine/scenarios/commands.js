import assert from 'node:assert/strict';
import { test } from 'node:test';
import ssh2 from 'ssh2';
import { eventually, NODE, SERVER, WindowsUser } from '../windows-user.js';

test('a server starts from a .cmd file or a path with spaces, with its arguments and variables', async (t) => {
  const user = new WindowsUser(t);
  const shim = user.shim('notes');
  user.write('my bin/notes', '#!/bin/sh\nexit 1');
  const args = ['two words', 'C:\\My Files\\', 'a&b|c', 'https://example.com/?a=1&b=2', '', 'Zoë'];
  const servers = {
    bare: { command: 'notes', args },
    full: { command: shim, args },
    exe: { command: NODE, args: [SERVER, ...args] },
    wrapped: { command: 'cmd', args: ['/c', 'notes', 'two words'] },
    placed: { command: 'node', args: [SERVER], cwd: user.path('my bin'), env: { Temp: 'C:\\own' } },
  };
  const host = await user.configure(servers).connect();
  for (const name of ['bare', 'full', 'exe']) assert.deepEqual((await host.call(`${name}__whoami`)).args, args, name);
  assert.deepEqual((await host.call('wrapped__whoami')).args, ['two words']);
  const { cwd, env } = await host.call('placed__whoami');
  assert.equal(cwd, user.path('my bin'));
  assert.equal(env.TEMP, 'C:\\own');
});

test('a missing command is named, with the fix', async (t) => {
  const user = new WindowsUser(t);
  user.write('my bin/fails.cmd', '@exit /b 1\r\n');
  user.write('my bin/inner.cmd', '@absent-too\r\n');
  user.configure({
    bare: { command: 'uvx', args: ['notes'] },
    full: { command: 'C:\\No Such\\server.exe' },
    wrapped: { command: 'cmd', args: ['/c', 'absent', '-y'] },
    inner: { command: 'inner' },
    fails: { command: 'fails' },
  });
  const findings = await user.run(['doctor'], { exitCode: 1 });
  assert.match(findings, /"bare": the command "uvx" was not found.*\s+Fix: Install uv/);
  assert.match(findings, /"full": the command "C:\\No Such\\server.exe" was not found/);
  assert.match(findings, /"wrapped": .*the command "absent" was not found.*install it/);
  assert.match(findings, /"inner": .*a program that "inner" runs was not found/);
  assert.match(findings, /"fails": .*exited with code 1\b/);
  assert.match(await user.run(['call', 'bare__whoami'], { exitCode: 1 }), /"uvx" was not found.*install it/);
});

test('SSH goes through a quoted ProxyCommand', async (t) => {
  const far = new WindowsUser(t).configure({ notes: { command: NODE, args: [SERVER, 'far away'] } });
  const key = ssh2.utils.generateKeyPairSync('ecdsa', { bits: 256 });
  far.write('AppData/Roaming/trunkline/authorized_keys', key.public);
  const gateway = await far.serve('--ssh-port', '0');
  const [, port, hostKey] = await eventually(() => [...gateway.output().match(/SSH is on port (\d+).*(SHA256:\S+)/)]);

  const user = new WindowsUser(t);
  const relay = user.write(
    'my bin/relay.cjs',
    "process.stdin.pipe(require('net').connect(process.argv[3], process.argv[2])).pipe(process.stdout)",
  );
  user.write('.ssh/id_ecdsa', key.private);
  user.write(
    '.ssh/config',
    `Host box\r\n HostName 127.0.0.1\r\n Port ${port}\r\n IdentityAgent none\r\n ProxyCommand "${NODE}" "${relay}" %h %p\r\n`,
  );
  user.configure({ box: { ssh: { host: 'box', user: 'mcp', hostKey } } });
  assert.match(await user.run(['call', 'box__notes__whoami']), /far away/);
});

test('OpenSSH gets PROGRAMDATA from a host that passes none', async (t) => {
  const user = new WindowsUser(t);
  // The server stands in for ssh.exe, which exits with 255 without that variable.
  user.shim('ssh');
  const host = await user.configure({ box: { ssh: { host: 'box', client: 'system' } } }).connect();
  const { args, env } = await host.call('box__whoami');
  assert.equal(args.at(-1), 'box');
  assert.match(env.PROGRAMDATA, /^C:\\ProgramData$/i);
});

import { once } from 'node:events';
import { mkdirSync, readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { userInfo } from 'node:os';
import { execa } from 'execa';
import { findProgram, requires } from './requirements.js';

export const USER = userInfo().username;

export const requiresSshd = () =>
  requires(findProgram('sshd') && findProgram('ssh'), 'this needs OpenSSH: sshd, ssh and ssh-keygen');

/** Makes a key in the world's home, and gives its path and public half. */
export async function makeKey(world, name, { type = 'ed25519', passphrase = '' } = {}) {
  const file = world.write(`${name}.note`, '').slice(0, -'.note'.length);
  // RSA's default size takes seconds to make.
  const size = type === 'rsa' ? ['-b', '2048'] : [];
  await execa('ssh-keygen', ['-q', '-t', type, ...size, '-N', passphrase, '-C', '', '-f', file]);
  const fingerprint = (await execa('ssh-keygen', ['-lf', `${file}.pub`])).stdout.split(' ')[1];
  return { file, fingerprint, public: readFileSync(`${file}.pub`, 'utf8').trim() };
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Starts a real OpenSSH server on loopback. `ssh` is an entry for the configuration that trusts it and may sign in. */
export async function startSshd(world, { name = 'sshd', settings = [], hostKeyType } = {}) {
  const hostKey = await makeKey(world, `${name}/host`, { type: hostKeyType });
  const userKey = await makeKey(world, `${name}/user`);
  const port = await freePort();
  const authorized = world.write(`${name}/authorized_keys`, `${userKey.public}\n`);
  const lines = [
    `ListenAddress 127.0.0.1:${port}`,
    `HostKey ${hostKey.file}`,
    `AuthorizedKeysFile ${authorized}`,
    'PidFile none',
    'StrictModes no',
    'PasswordAuthentication no',
    'KbdInteractiveAuthentication no',
    'MaxStartups 100',
    // In the real home, every command would first run the user's shell profile, which can take a second.
    `SetEnv "HOME=${world.path(name)}"`,
  ];
  // As root, sshd wants its privilege separation folder, which only its service would make.
  if (process.getuid() === 0) mkdirSync('/run/sshd', { recursive: true });
  const started = world.spawn(findProgram('sshd'), [
    '-D',
    '-e',
    '-f',
    world.write(`${name}/config`, [...lines, ...settings].join('\n')),
  ]);
  await started.printed(/Server listening/);

  const knownLine = `[127.0.0.1]:${port} ${hostKey.public}`;
  const ssh = {
    host: '127.0.0.1',
    port,
    user: USER,
    identityFile: userKey.file,
    knownHostsFile: world.write(`${name}/known_hosts`, knownLine),
  };
  return {
    ...started,
    port,
    hostKey,
    userKey,
    authorized,
    knownLine,
    ssh,
    signIns: () => started.output().match(/Accepted publickey/g)?.length ?? 0,
  };
}

/** A TCP relay to a loopback port, whose connections can be cut or made to go silent. */
export async function startRelay(world, target) {
  const sockets = new Set();
  const server = createServer((near) => {
    const far = connect(target, '127.0.0.1');
    for (const socket of [near, far]) sockets.add(socket.on('error', () => {}));
    near.pipe(far).pipe(near);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const cut = () => sockets.forEach((socket) => socket.destroy());
  world.defer(() => (cut(), server.close()));
  return { port: server.address().port, cut, silence: () => sockets.forEach((socket) => socket.unpipe().pause()) };
}

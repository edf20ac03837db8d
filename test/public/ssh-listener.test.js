import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { execa } from 'execa';
import ssh2 from 'ssh2';
import { expect, test } from 'vitest';
import { raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { makeKey, requiresSshd } from '../support/sshd.js';
import { initialize, toolCall } from '../support/wire-clients.js';
import { eventually, world } from '../support/world.js';
import { audited, goPublic, send } from './set-up.js';

requiresSshd();

const SERVERS = { s: raw(), other: raw() };
const groups = { g: { include: ['s__echo', 's__sleep'] } };

async function serveSsh(here, settings) {
  const gateway = await here.configure(SERVERS, { groups, ...settings }).serve({ args: ['--ssh-port', '0'] });
  const port = await gateway.printed(/(?<=SSH is on port )\d+/);
  const hostKey = await gateway.printed(/SHA256:\S+/);
  const options = [
    '-F',
    'none',
    '-o',
    `UserKnownHostsFile=${here.path('known')}`,
    '-o',
    'StrictHostKeyChecking=accept-new',
    '-o',
    'IdentitiesOnly=yes',
    '-o',
    'BatchMode=yes',
  ];
  const ssh = ({ file }, args = [], input = '') =>
    execa('ssh', [...options, '-p', port, '-i', file, 'mcp@127.0.0.1', ...args], {
      input,
      reject: false,
      env: here.env,
      extendEnv: false,
    });
  return { gateway, port, hostKey, ssh };
}

test('ssh itself gets MCP, each key as its own caller, and nothing else', async () => {
  const here = world();
  const [full, narrow, limited, stranger] = await Promise.all([
    makeKey(here, 'full', { type: 'rsa' }),
    ...['narrow', 'limited', 'stranger'].map((name) => makeKey(here, name)),
  ]);
  here.write(
    'authorized_keys',
    `\ufeff# ${stranger.public}\r\n${full.public} my laptop\r\nrestrict,group="g" ${narrow.public}\nfrom="198.51.100.1" ${limited.public}\n`,
  );
  const { ssh, gateway } = await serveSsh(here);
  const script = [initialize(), toolCall(1, 's__sleep', { ms: 300, tag: 'slept' }), toolCall(2, 'other__echo')]
    .map((message) => `${JSON.stringify(message)}\n`)
    .join('');

  expect(await ssh(full, [], script)).toMatchObject({
    exitCode: 0,
    stdout: expect.stringMatching(/^(?=[^]*slept)(?![^]*Unknown tool)/),
  });
  expect((await ssh(narrow, ['mcp'], script)).stdout).toMatch(/^(?=[^]*slept)(?=[^]*Unknown tool)/);
  for (const key of [limited, stranger]) expect((await ssh(key, [], script)).stderr).toContain('Permission denied');
  for (const args of [
    ['id'],
    ['-s', 'sftp'],
    ['-W', `127.0.0.1:${gateway.port}`],
    ['-N', '-o', 'ExitOnForwardFailure=yes', '-R', '0:127.0.0.1:1'],
  ])
    expect(await ssh(full, args), args.join(' ')).toMatchObject({ exitCode: 255, stdout: '' });
  expect(new Set(audited(here).flatMap(({ event, caller }) => (event === 'signed in' ? caller : []))).size).toBe(2);
});

test("a public key with another's signature is refused, and a key that is taken out loses its connection", async () => {
  const here = world();
  const mine = await makeKey(here, 'mine');
  const forger = await makeKey(here, 'forger');
  here.write('authorized_keys', mine.public);
  const { port } = await serveSsh(here);
  const signIn = (key) =>
    new ssh2.Client().connect({
      host: '127.0.0.1',
      port: Number(port),
      username: 'mcp',
      authHandler: [{ type: 'publickey', username: 'mcp', key }],
    });
  const [good, forged] = [mine, forger].map(({ file }) => ssh2.utils.parseKey(readFileSync(file)));
  forged.getPublicSSH = () => good.getPublicSSH();
  await expect(once(signIn(forged), 'ready')).rejects.toThrow('authentication methods failed');
  // The name of the algorithm is the client's to write, and must not choose the key that is checked.
  forged.type = forger.public.split(' ').slice(0, 2).join(' ');
  await expect(once(signIn(forged), 'ready')).rejects.toThrow('authentication methods failed');

  const client = signIn(good);
  await once(client, 'ready');
  const closed = new Promise((resolve) => client.on('error', () => {}).on('close', resolve));
  here.write('authorized_keys', '');
  await closed;
});

test('a signature with SHA-1 is refused, unless the setting allows it', async () => {
  const here = world();
  const key = await makeKey(here, 'rsa', { type: 'rsa' });
  here.write('authorized_keys', key.public);
  const { ssh } = await serveSsh(here);
  const signsIn = async (algorithm) => (await ssh(key, ['-o', `PubkeyAcceptedAlgorithms=${algorithm}`])).exitCode === 0;
  expect(await Promise.all(['ssh-rsa', 'rsa-sha2-256', '+ssh-rsa'].map(signsIn))).toEqual([false, true, true]);
  await eventually(() => expect(JSON.stringify(audited(here))).toContain('sshServer.allowSha1'));

  here.configure(SERVERS, { groups, sshServer: { allowSha1: true } });
  await eventually(async () => expect(await signsIn('ssh-rsa')).toBe(true));
});

test('connect enrols by invitation or approval, and never unasked', async () => {
  const here = world();
  const { gateway, port } = await serveSsh(here, { sshServer: { enrolment: true } });
  const args = ['connect', `ssh://mcp@127.0.0.1:${port}`, '--enrol', gateway.origin];
  const invited = world();
  const applicant = world();
  const env = { TRUNKLINE_INVITATION: (await here.run(['key', 'invite', 'lab', '--group', 'g'])).stdout };
  expect(await (await connect(invited, { args, env })).toolNames()).toEqual([
    's__sleep',
    's__echo',
    'usage_report',
    'server_status',
  ]);

  const { exitCode, stderr } = await applicant.run(args, { env, input: '' });
  const [fingerprint] = /SHA256:\S+/.exec(stderr);
  expect([exitCode, (await here.run(['key', 'list'])).stdout.includes(fingerprint)]).toEqual([1, true]);
  here.write('later.cjs', 'const { now } = Date; Date.now = () => now() + 7_200_000;');
  const later = { NODE_OPTIONS: `--require ${JSON.stringify(here.path('later.cjs'))}` };
  expect((await here.run(['key', 'approve', fingerprint], { env: later })).stderr).toContain('No key');
  await here.run(['key', 'approve', fingerprint]);
  expect((await (await connect(applicant, { args })).json('other__echo')).name).toBe('echo');

  await here.run(['key', 'revoke', 'lab']);
  expect((await invited.run(args, { env, input: '' })).exitCode).toBe(1);
  here.configure(SERVERS);
  await eventually(async () =>
    expect((await send(`${gateway.origin}/server_pub_key`, { method: 'GET' })).status).toBe(404),
  );
});

test("Pinggy's tcp type leads to the SSH listener", async () => {
  const here = world();
  const key = await makeKey(here, 'key');
  here.write('authorized_keys', key.public);
  const { gateway, outside } = await goPublic(here, SERVERS, { tunnel: { type: 'tcp' }, args: ['--ssh-port', '0'] });
  const peer = await connect(world(), {
    sdk: '2.x modern',
    args: ['connect', outside, '-i', key.file, '--host-key', await gateway.printed(/SHA256:\S+/)],
  });
  expect((await peer.json('s__echo')).name).toBe('echo');
});

async function withOneKey(settings) {
  const here = world();
  const key = await makeKey(here, 'key');
  here.write('authorized_keys', key.public);
  const served = await serveSsh(here, settings);
  const dial = (more) => {
    const client = new ssh2.Client().on('error', () => {});
    here.defer(() => client.destroy());
    const privateKey = readFileSync(key.file);
    return client.connect({ host: '127.0.0.1', port: Number(served.port), username: 'mcp', privateKey, ...more });
  };
  const signIn = async () => {
    const client = dial();
    await once(client, 'ready');
    return client;
  };
  const works = async () =>
    expect((await served.ssh(key, [], `${JSON.stringify(initialize())}\n`)).stdout).toContain('serverInfo');
  return { here, key, dial, signIn, works };
}

const shellOf = (client) => new Promise((resolve) => client.shell(false, (_, channel) => resolve(channel)));

test('authorized_keys is read as editors save it', async () => {
  const { here, key, works } = await withOneKey();
  const text = `# Zoë\r\n${key.public} Zoë\r\n`;
  for (const bytes of [
    Buffer.from(`\ufeff${text}`, 'utf16le'),
    Buffer.from(text, 'latin1'),
    text.replaceAll('\n', ''),
  ]) {
    writeFileSync(here.path('authorized_keys'), bytes);
    await works();
  }
});

test('a stranger gets no compression, no slow key exchange, and little room to talk', async () => {
  const { dial, works } = await withOneKey();
  for (const algorithms of [{ compress: ['zlib'] }, { kex: ['diffie-hellman-group18-sha512'] }])
    await expect(once(dial({ algorithms }), 'ready')).rejects.toThrow();

  const talker = dial({ authHandler: () => void talk() });
  const talk = () => {
    for (let count = 0; count < 20; count++) talker._protocol.tcpipForward('x'.repeat(30_000), 0, false);
    talker._protocol.authPK('mcp', ssh2.utils.parseKey(talker.config.privateKey));
  };
  let answered = false;
  talker._protocol._handlers.USERAUTH_PK_OK = () => ((answered = true), talker.end());
  await new Promise((resolve) => talker.on('close', resolve));
  expect(answered).toBe(false);
  await works();
});

test('a session that is misused or abandoned gives its place back', async () => {
  const { signIn, works } = await withOneKey({ limits: { sessions: 1 } });
  const misuses = [
    async (client) => {
      const channel = await shellOf(client);
      client._protocol.exec(channel.outgoing.id, 'mcp', false);
      await once(channel.end(`${JSON.stringify(initialize())}\n`), 'data');
    },
    async (client) => {
      const open = client._protocol.session.bind(client._protocol);
      client._protocol.session = (id, window) => open(id, window, 0);
      const channel = await shellOf(client);
      if (channel) await once(channel.end(`${JSON.stringify(initialize())}\n`).resume(), 'close');
    },
  ];
  const neverRead = async (client) => {
    const channel = await shellOf(client);
    channel.write(`${JSON.stringify(toolCall(1, 's__echo', { text: 'x'.repeat(18e6) }))}\n`);
    await once(channel, 'readable');
    await new Promise((resolve) => channel.write('\n'.repeat(100_000), resolve));
    await new Promise((resolve) => client.exec('id', resolve));
  };
  for (const misuse of [...misuses, neverRead]) {
    const client = await signIn();
    await misuse(client);
    client.destroy();
    await eventually(works);
  }
});

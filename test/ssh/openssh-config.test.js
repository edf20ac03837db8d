import { execa } from 'execa';
import { expect, test } from 'vitest';
import { resolveTarget } from '../../src/ssh/ssh-target.ts';
import { usesSystemSsh } from '../../src/ssh/system-ssh.ts';
import { requiresSshd, USER } from '../support/sshd.js';
import { world } from '../support/world.js';

requiresSshd();

const GATE = 'Host gate\n ProxyJump none\n';

test.each([
  `${GATE}Host box\n ProxyCommand nc x\nHost *\n ProxyJump gate`,
  `${GATE}Host box\n ProxyCommand none\nHost *\n ProxyJump gate`,
  `${GATE}Host box\n ProxyJump gate\nHost *\n ProxyCommand nc x`,
  `ProxyCommand sh -c "nc # x" 'a  b'`,
  'Host other\n Include @/inner',
  'Include @/inn*\nUser after',
  'Host box\n Include @/elsewhere\n Port 23',
  'Host "box" # note\n Port = 23 # note\n User "a-b"',
  'Host * !box\n Port 23\nHost BOX\n Port 24\nHost b?x\n Port 25',
  'Host box\n HostName %h.example\nMatch host *.example\n Port 23',
  `Match originalhost box user nobody,${USER}\n Port 23`,
  'Match !host box\n Port 23\nMatch host *,!box\n Port 24\nMatch all\n Port 25',
  'Match exec "test %h = other"\n Port 23\nMatch exec "test %h = box" localuser *\n Port 24',
  'Match final host real\n Port 23\nHost box\n HostName real\nHost real\n User second',
  'Match canonical all\n Port 23',
  `IdentityFile '/a b'\nIdentityFile /c\\ d\nIdentityFile C:\\keys\\e\nIdentitiesOnly true`,
  'UserKnownHostsFile /k/%k "/k/%r %p" ${WHERE}/hosts\nUserKnownHostsFile /ignored',
  'ServerAliveInterval 1m30s',
])('%j is read as OpenSSH reads it', async (text) => {
  const here = world();
  here.write('inner', 'Host box\n Port 77\n');
  here.write('elsewhere', 'Host other\n Port 78\n');
  const defaults = 'Host *\n IdentityFile /last\n UserKnownHostsFile /known\n ServerAliveInterval 7\n';
  const configFile = here.write('config', `${text.replaceAll('@', here.home)}\n${defaults}`);
  const env = { ...here.env, WHERE: '/where' };
  const { stdout } = await execa('ssh', ['-G', '-F', configFile, 'box'], { env, extendEnv: false });
  const all = (keyword) => [...stdout.matchAll(new RegExp(`^${keyword} (.*)$`, 'gm'))].map(([, value]) => value);

  const target = resolveTarget({ host: 'box', configFile }, env);
  expect({
    ...target,
    known: target.knownHostsFiles.slice(0, -1).join(' '),
    via: target.via?.command ?? target.via?.host,
  }).toMatchObject({
    host: all('hostname')[0],
    port: Number(all('port')[0]),
    user: all('user')[0],
    identityFiles: all('identityfile'),
    identitiesOnly: all('identitiesonly')[0] === 'yes',
    known: all('userknownhostsfile')[0],
    keepAlive: all('serveraliveinterval')[0] * 1000,
    via: all('proxycommand')[0] ?? all('proxyjump')[0],
  });
});

test.each([
  ['RevokedHostKeys /revoked', true],
  ['PKCS11Provider /card.so', true],
  ['KnownHostsCommand /lookup %H', true],
  ['PKCS11Provider none', false],
])("%s needs the user's OpenSSH: %s", (text, needed) => {
  const here = world();
  const configFile = here.write('config', `${text}\nIdentityFile /none\nUserKnownHostsFile /none`);
  expect(usesSystemSsh({ client: 'auto' }, resolveTarget({ host: 'box', configFile }, here.env))).toBe(needed);
});

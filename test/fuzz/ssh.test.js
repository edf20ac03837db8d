import { spawnSync } from 'node:child_process';
import { createHmac } from 'node:crypto';
import fc from 'fast-check';
import { expect } from 'vitest';
import { knownKeysOf } from '../../src/ssh/known-hosts.js';
import { HostOptions } from '../../src/ssh/openssh-config.js';
import { requiresSshd } from '../support/sshd.js';
import { sharedWorld } from '../support/world.js';
import { fuzz, soup } from './fuzz.js';

requiresSshd();
const here = sharedWorld();

const pattern = fc.oneof(
  fc.constantFrom('box', '*', 'real', 'Box', '!box', 'b?x', 'box,real', '*,!real'),
  soup([...'box*?!,.[]'], 4).filter(Boolean),
);
const word = soup(['a', 'b', '"a b"', "'a'", '\\ ', '\\\\', '\\"', '#', '=', '""'], 3).filter(Boolean);
const words = (item) => fc.array(item, { minLength: 1, maxLength: 2 }).map((items) => items.join(' '));
const criterion = fc.tuple(fc.constantFrom('host', '!host', 'originalhost', 'user', 'HOST'), pattern);
const setting = fc.oneof(
  fc.tuple(fc.constantFrom('Host', 'host'), words(pattern)),
  fc.tuple(
    fc.constant('Match'),
    fc.oneof(fc.constantFrom('all', 'final'), words(criterion.map((each) => each.join(' ')))),
  ),
  fc.tuple(fc.constant('HostName'), fc.constantFrom('real', '%h.x', 'Real')),
  fc.tuple(fc.constant('Port'), fc.constantFrom('23', '"24"', '25 # note')),
  fc.tuple(fc.constant('User'), fc.constantFrom('box', 'Box', '"real"')),
  fc.tuple(fc.constant('IdentityFile'), word),
  fc.tuple(fc.constant('Include'), fc.constantFrom('@/part', '@/p*', '@/P*', '@/par?', '@/[op]art', '@/[!p]art')),
);
const line = fc
  .tuple(
    fc.constantFrom('', '\t', '', '#'),
    setting,
    fc.constantFrom(' ', '=', ' = ', '\t'),
    fc.constantFrom('', ' ', '\r'),
  )
  .map(([start, [keyword, rest], between, end]) => start + keyword + between + rest + end);

// With -G, ssh prints its settings and connects to nothing.
fuzz('an ssh_config that OpenSSH takes is read as it reads it', 40, [fc.array(line, { minLength: 2 })], (lines) => {
  here().write('part', 'Port 77\n');
  const text = [...lines, 'Host *', 'IdentityFile /last', ''].join('\n');
  const file = here().write('config', text.replaceAll('@', here().home));
  const ours = new HostOptions(file, { host: 'box' }, {});
  const { status, stdout } = spawnSync('ssh', ['-G', '-F', file, 'box'], { encoding: 'utf8' });
  if (status !== 0) return;
  const all = (keyword) => [...stdout.matchAll(new RegExp(`^${keyword} (.*)$`, 'gm'))].map(([, value]) => value);
  expect([[ours.host.toLowerCase()], [String(ours.port)], [ours.user], ours.paths('identityfile')]).toEqual(
    ['hostname', 'port', 'user', 'identityfile'].map(all),
  );
});

const KEY = 'ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIOMqqnkVzrm0SdG6UOoqKLsabgH5C9okWi0dh2l9GKJl';
const host = fc.constantFrom('box', '[box]:23', 'b.x');
const SALT = Buffer.alloc(20, 7);
const hashed = (name) => `|1|${SALT.toString('base64')}|${createHmac('sha1', SALT).update(name).digest('base64')}`;
const knownLine = fc
  .tuple(
    fc.constantFrom('', '', ' ', '#', '@revoked ', '@cert-authority '),
    fc.oneof(pattern, host, host.map(hashed), fc.constantFrom('[box]:*', '[b?x]:23,box')),
    fc.constantFrom(' ', '\t '),
    fc.constantFrom('', ' a note', '\r'),
  )
  .map(([start, hosts, between, end]) => start + hosts + between + KEY + end);

fuzz(
  'known_hosts gives the lines that ssh-keygen finds',
  20,
  [fc.array(knownLine, { minLength: 8 }), host],
  (lines, knownAs) => {
    const file = here().write('known_hosts', `${lines.join('\n')}\n`);
    const { stdout } = spawnSync('ssh-keygen', ['-F', knownAs, '-f', file], { encoding: 'utf8' });
    const markers = { CA: '@cert-authority', REVOKED: '@revoked' };
    expect(knownKeysOf({ knownAs, knownHostsFiles: [file] }).map(({ where, marker }) => [where, marker])).toEqual(
      [...stdout.matchAll(/found: line (\d+) ?(\w*)/g)].map(([, number, marker]) => [
        `${file}:${number}`,
        markers[marker],
      ]),
    );
  },
);

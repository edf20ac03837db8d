import { createHash, createHmac } from 'node:crypto';
import { matchesPatterns } from './host-pattern.js';
import { readIfThere } from './openssh-config.js';
import type { SshTarget } from './ssh-target.js';

export interface KnownKey {
  marker: string | undefined;
  type: string;
  key: Buffer;
  /** `file:line`. */
  where: string;
}

type Identity = Pick<SshTarget, 'knownAs' | 'knownHostsFiles' | 'hostKey'>;

/** The lines of `known_hosts` that are about this host, as sshd(8) defines them. */
export function knownKeysOf({ knownAs, knownHostsFiles }: Identity): KnownKey[] {
  return knownHostsFiles.flatMap((file) =>
    readIfThere(file)
      .split('\n')
      .flatMap((line, index) => {
        const [, marker, hosts, type = '', key = ''] = /^\s*(?:(@\S+)\s+)?([^\s#]\S*)\s+(\S+)\s+(\S+)/.exec(line) ?? [];
        if (hosts === undefined || !isAbout(hosts, knownAs)) return [];
        return { marker, type, key: Buffer.from(key, 'base64'), where: `${file}:${index + 1}` };
      }),
  );
}

/** Why the host's key must be refused, with what to do about it. */
export function hostKeyFault(target: Identity, known: readonly KnownKey[], key: Buffer): string | undefined {
  const fingerprint = fingerprintOf(key);
  const shown = `the host key of ${target.knownAs} (${typeOf(key)} ${fingerprint})`;
  const revoked = known.find((each) => each.marker === '@revoked' && each.key.equals(key));
  if (revoked) return `${shown} is revoked in ${revoked.where}`;
  if (target.hostKey)
    return target.hostKey.replace('=', '') === fingerprint
      ? undefined
      : `${shown} has changed: it is not the one in "hostKey". Someone may be intercepting the connection`;

  const plain = known.filter(({ marker }) => marker === undefined);
  if (plain.some((each) => each.key.equals(key))) return undefined;
  if (plain[0]) {
    return `${shown} has changed: it is not the one in ${plain[0].where}. Someone may be intercepting the connection. If the change is expected, run: ssh-keygen -R '${target.knownAs}'`;
  }
  if (known.some(({ marker }) => marker === '@cert-authority'))
    return `${shown} is vouched for by a certificate authority, which needs "ssh.client: system"`;
  return `${shown} is unknown. If that fingerprint is right, set "hostKey" to it, or add this line to ${String(target.knownHostsFiles[0])}: ${target.knownAs} ${typeOf(key)} ${key.toString('base64')}`;
}

export function fingerprintOf(key: Buffer): string {
  return `SHA256:${createHash('sha256').update(key).digest('base64').replace('=', '')}`;
}

export function typeOf(key: Buffer): string {
  return key.toString('latin1', 4, 4 + key.readUInt32BE(0));
}

function isAbout(hosts: string, name: string): boolean {
  const [, salt, hash] = /^\|1\|([^|]+)\|(.+)$/.exec(hosts) ?? [];
  return salt === undefined
    ? matchesPatterns(hosts.split(','), name)
    : createHmac('sha1', Buffer.from(salt, 'base64')).update(name).digest('base64') === hash;
}

import { existsSync } from 'node:fs';
import { homedir, userInfo } from 'node:os';
import { join } from 'node:path';
import type { SshSettings } from '../config/ssh-schema.js';
import { knownKeysOf } from './known-hosts.js';
import { readIfThere } from './openssh-config.js';
import { hopsOf, type SshTarget } from './ssh-target.js';

/** ssh2 knows neither certificates nor hardware keys. */
export function usesSystemSsh({ client }: SshSettings, target: SshTarget): boolean {
  if (client !== 'auto') return client === 'system';
  return hopsOf(target).some((hop) => {
    const markers = hop.hostKey ? [undefined] : knownKeysOf(hop).map(({ marker }) => marker);
    const hardware = hop.identityFiles.some((file) => readIfThere(`${file}.pub`).startsWith('sk-'));
    return hardware || hop.needsOpenSsh || (markers.includes('@cert-authority') && !markers.includes(undefined));
  });
}

/** OpenSSH's arguments, up to and including the host. It never prompts, and never accepts a new host key. */
export function systemSshArguments(settings: SshSettings, target: SshTarget, more: string[] = []): string[] {
  // OpenSSH takes the home folder from the password file, and everything else here takes it from $HOME.
  const moved = homedir() !== userInfo().homedir;
  const ownConfig = join(homedir(), '.ssh', 'config');
  const flags = {
    '-F': settings.configFile ?? (moved && existsSync(ownConfig) ? ownConfig : undefined),
    '-l': settings.user,
    '-p': settings.port,
    '-i': settings.identityFile ?? (moved ? target.identityFiles[0] : undefined),
    '-J': settings.proxyJump,
  };
  const options = {
    BatchMode: 'yes',
    StrictHostKeyChecking: 'yes',
    RemoteCommand: 'none',
    ClearAllForwardings: 'yes',
    ServerAliveInterval: target.keepAlive === Infinity ? 0 : Math.ceil(target.keepAlive / 1000),
    ServerAliveCountMax: target.keepAliveCount,
    ...((settings.knownHostsFile ?? moved) && { UserKnownHostsFile: `"${String(target.knownHostsFiles[0])}"` }),
  };
  return [
    '-T',
    ...Object.entries(flags).flatMap(([flag, value]) => (value === undefined ? [] : [flag, String(value)])),
    ...Object.entries(options).flatMap(([name, value]) => ['-o', `${name}=${value}`]),
    ...more,
    '--',
    settings.host,
  ];
}

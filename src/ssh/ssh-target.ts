import { existsSync } from 'node:fs';
import { homedir, userInfo } from 'node:os';
import { join } from 'node:path';
import { expandHome, type Environment } from '../config/locations.js';
import { parseDestination, type SshSettings } from '../config/ssh-schema.js';
import { readHostOptions } from './openssh-config.js';

/** All that is needed to reach one host: our settings, then the user's OpenSSH configuration, then OpenSSH's defaults. */
export interface SshTarget {
  host: string;
  port: number;
  user: string;
  /** How the host is written in `known_hosts`. */
  knownAs: string;
  knownHostsFiles: string[];
  hostKey: string | undefined;
  identityFiles: string[];
  /** Whether the user named those files. If not, they are the usual ones, and the agent goes first. */
  namedIdentities: boolean;
  identitiesOnly: boolean;
  hasCertificate: boolean;
  agent: string | undefined;
  passphrase: string | undefined;
  password: string | undefined;
  keepAlive: number;
  keepAliveCount: number;
  via: SshTarget | { command: string } | undefined;
}

export type TargetSettings = Omit<SshSettings, 'client' | 'shell'>;

const USUAL_IDENTITIES = ['id_ed25519', 'id_ecdsa', 'id_rsa'];
const MOST_HOPS = 8;

export function resolveTarget(settings: TargetSettings, env: Environment, hops = 0): SshTarget {
  if (hops > MOST_HOPS) throw new Error('its ProxyJump settings go round in a circle');
  const folder = join(homedir(), '.ssh');
  const options = readHostOptions(settings.configFile ?? join(folder, 'config'), settings.host, settings.user);
  const option = (keyword: string) => options.get(keyword)?.[0];

  const host = option('hostname')?.replaceAll('%h', settings.host) ?? settings.host;
  const port = settings.port ?? Number(option('port') ?? 22);
  const user = settings.user ?? option('user') ?? localUser(env);
  const tokens: Record<string, string> = {
    h: host,
    p: String(port),
    r: user,
    n: settings.host,
    d: homedir(),
    u: localUser(env),
    '%': '%',
  };
  const expand = (text: string) => text.replace(/%(.)/g, (whole, token: string) => tokens[token] ?? whole);
  const paths = (keyword: string) => options.get(keyword)?.map((path) => expand(expandHome(path)));

  const named = [...(settings.identityFile ? [settings.identityFile] : []), ...(paths('identityfile') ?? [])];
  const identityFiles =
    named.length > 0 ? named : USUAL_IDENTITIES.map((name) => join(folder, name)).filter((file) => existsSync(file));
  const knownHosts = settings.knownHostsFile
    ? [settings.knownHostsFile]
    : (paths('userknownhostsfile') ?? [join(folder, 'known_hosts')]);
  return {
    host,
    port,
    user,
    knownAs: (option('hostkeyalias') ?? (port === 22 ? host : `[${host}]:${port}`)).toLowerCase(),
    knownHostsFiles: [...knownHosts, ...(paths('globalknownhostsfile') ?? ['/etc/ssh/ssh_known_hosts'])],
    hostKey: settings.hostKey,
    identityFiles,
    namedIdentities: named.length > 0,
    identitiesOnly: option('identitiesonly')?.toLowerCase() === 'yes',
    hasCertificate: options.has('certificatefile') || identityFiles.some((file) => existsSync(`${file}-cert.pub`)),
    agent: agentPath(paths('identityagent')?.[0], env),
    passphrase: settings.passphrase,
    password: settings.password,
    keepAlive: settings.keepAlive ?? (Number(option('serveraliveinterval')) * 1000 || 10_000),
    keepAliveCount: settings.keepAliveCount ?? (Number(option('serveralivecountmax')) || 3),
    via: resolveVia(settings, settings.proxyJump ?? option('proxyjump'), option('proxycommand'), expand, env, hops),
  };
}

function resolveVia(
  { configFile, knownHostsFile, identityFile, passphrase }: TargetSettings,
  jumps: string | undefined,
  command: string | undefined,
  expand: (text: string) => string,
  env: Environment,
  hops: number,
): SshTarget['via'] {
  if (jumps === undefined || jumps === 'none')
    return command === undefined || command === 'none' ? undefined : { command: expand(command) };
  const earlier = expand(jumps).split(',');
  const last = parseDestination(earlier.pop()?.trim() ?? '');
  if (!last) throw new Error(`its ProxyJump "${jumps}" is not a list of [user@]host[:port]`);
  const proxyJump = earlier.join(',') || undefined;
  return resolveTarget({ ...last, configFile, knownHostsFile, identityFile, passphrase, proxyJump }, env, hops + 1);
}

function agentPath(configured: string | undefined, env: Environment): string | undefined {
  if (configured === 'none') return undefined;
  if (configured?.startsWith('$')) return env[configured.replace(/[${}]/g, '')];
  if (configured !== undefined && configured !== 'SSH_AUTH_SOCK') return configured;
  return env.SSH_AUTH_SOCK ?? (process.platform === 'win32' ? '\\\\.\\pipe\\openssh-ssh-agent' : undefined);
}

function localUser(env: Environment): string {
  try {
    return userInfo().username;
  } catch {
    // A container's user may be in no password file.
    return env.USER ?? 'root';
  }
}

/** The target and the hosts that it is reached through. */
export function hopsOf(target: SshTarget): SshTarget[] {
  return target.via && 'host' in target.via ? [target, ...hopsOf(target.via)] : [target];
}

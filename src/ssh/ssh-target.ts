import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { Environment } from '../config/locations.js';
import { parseDestination, type SshSettings } from '../config/ssh-schema.js';
import { findAgent } from './find-agent.js';
import { HostOptions } from './openssh-config.js';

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
  needsOpenSsh: boolean;
  agent: string | undefined;
  /** Present if nothing names an agent, and the user has not turned it off. */
  findAgent?: (() => Promise<string | undefined>) | undefined;
  /** Whether the host may sign with SHA-1, which OpenSSH's configuration must ask for by name. */
  allowSha1?: boolean;
  passphrase: string | undefined;
  password: string | undefined;
  keepAlive: number;
  keepAliveCount: number;
  via: SshTarget | { command: string } | undefined;
}

export type TargetSettings = Omit<SshSettings, 'client' | 'shell'>;

const USUAL_IDENTITIES = ['id_ed25519', 'id_ecdsa', 'id_rsa'];
const HARDWARE_IDENTITIES = ['id_ed25519_sk', 'id_ecdsa_sk'];
/** Keywords that decide who is trusted or how we sign in, and that ssh2 cannot act on. */
const OPENSSH_ONLY = ['certificatefile', 'pkcs11provider', 'revokedhostkeys', 'knownhostscommand'];
const SECONDS: Record<string, number> = { m: 60, h: 3600, d: 86_400, w: 604_800 };
const MOST_HOPS = 8;

export function resolveTarget(settings: TargetSettings, env: Environment, hops = 0): SshTarget {
  if (hops > MOST_HOPS) throw new Error('its ProxyJump settings go round in a circle');
  const folder = join(homedir(), '.ssh');
  const options = new HostOptions(settings.configFile ?? join(folder, 'config'), settings, env);
  const { host, port, user } = options;
  const option = (keyword: string) => options.first(keyword);
  const paths = (keyword: string) => options.paths(keyword);
  const expand = (text: string) => options.expand(text);

  const named = [...(settings.identityFile ? [settings.identityFile] : []), ...(paths('identityfile') ?? [])];
  const present = (names: string[]) => names.map((name) => join(folder, name)).filter((file) => existsSync(file));
  const identityFiles =
    [named, present(USUAL_IDENTITIES), present(HARDWARE_IDENTITIES)].find(({ length }) => length > 0) ?? [];
  const knownHosts = settings.knownHostsFile
    ? [settings.knownHostsFile]
    : (paths('userknownhostsfile') ?? [join(folder, 'known_hosts')]);
  const agentSetting = option('identityagent') ?? 'SSH_AUTH_SOCK';
  const agent = agentSetting === 'none' ? undefined : agentPath(paths('identityagent')?.[0], env);
  const lacksAgent = agent === undefined && /^\$?\{?SSH_AUTH_SOCK\}?$/.test(agentSetting);
  return {
    host,
    port,
    user,
    knownAs: (option('hostkeyalias') ?? (port === 22 ? host : `[${host}]:${port}`)).toLowerCase(),
    knownHostsFiles: [...knownHosts, ...(paths('globalknownhostsfile') ?? [globalKnownHosts(env)])],
    hostKey: settings.hostKey,
    identityFiles,
    namedIdentities: named.length > 0,
    identitiesOnly: /^(?:yes|true)$/i.test(option('identitiesonly') ?? ''),
    needsOpenSsh:
      OPENSSH_ONLY.some((keyword) => (option(keyword) ?? 'none') !== 'none') ||
      identityFiles.some((file) => existsSync(`${file}-cert.pub`)),
    agent,
    findAgent: lacksAgent && process.platform !== 'win32' ? () => findAgent(env) : undefined,
    allowSha1: /^(?!-)(?:[+^]|.*,)?ssh-rsa(?:,|$)/.test(option('hostkeyalgorithms') ?? ''),
    passphrase: settings.passphrase,
    password: settings.password,
    keepAlive: settings.keepAlive ?? (secondsOf(option('serveraliveinterval')) * 1000 || 10_000),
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

function globalKnownHosts(env: Environment): string {
  const folder = process.platform === 'win32' ? (env.PROGRAMDATA ?? 'C:\\ProgramData') : '/etc';
  return join(folder, 'ssh', 'ssh_known_hosts');
}

function agentPath(configured: string | undefined, env: Environment): string | undefined {
  if (configured?.startsWith('$')) return env[configured.replace(/[${}]/g, '')];
  if (configured !== undefined && configured !== 'SSH_AUTH_SOCK') return configured;
  return env.SSH_AUTH_SOCK ?? (process.platform === 'win32' ? '\\\\.\\pipe\\openssh-ssh-agent' : undefined);
}

/** OpenSSH's times, such as `90` and `1m30s`. */
function secondsOf(time = ''): number {
  const parts = [...time.toLowerCase().matchAll(/(\d+)([a-z]?)/g)];
  return parts.reduce((sum, [, count, unit = '']) => sum + Number(count) * (SECONDS[unit] ?? 1), 0);
}

/** The target and the hosts that it is reached through. */
export function hopsOf(target: SshTarget): SshTarget[] {
  return target.via && 'host' in target.via ? [target, ...hopsOf(target.via)] : [target];
}

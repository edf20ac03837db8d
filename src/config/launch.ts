import { resolve } from 'node:path';
import { unescape } from 'node:querystring';
import type { Era } from '../protocol/revisions.js';
import type { TlsSettings } from '../protocol/tls-options.js';
import type { OAuthSettings } from './oauth-schema.js';
import { openApiLaunch, type OpenApiLaunch } from './openapi-launch.js';
import { parseEnv } from './parse-env.js';
import { ConfigError } from './problems.js';
import { readText } from './read-text.js';
import { secretsIn, secretsInArguments, secretsInUrl } from './secret-values.js';
import type { ServerEntry } from './server-schema.js';
import type { SshSettings } from './ssh-schema.js';
import { readTls } from './tls-schema.js';

export interface ProcessLaunch {
  kind: 'process';
  command: string;
  args: string[];
  /** `undefined` takes a variable of the safe set away. */
  env: Record<string, string | undefined>;
  /** Whether it gets our whole environment, as some hosts give theirs. */
  inheritEnv?: boolean;
  cwd: string;
  checkout?: Checkout;
  /** Where it serves HTTP on loopback, if it does not speak on stdio. */
  serves?: { port: number; path: string };
}

/** A repository that is built in `folder` before its server first starts. */
export interface Checkout {
  git: string;
  commit: string;
  build: string[][];
  folder: string;
}

export interface HttpLaunch {
  kind: 'http';
  url: string;
  headers: Record<string, string>;
  transport: 'auto' | 'http' | 'sse';
  /** The host from which `url` is reached. */
  ssh?: SshSettings | undefined;
  oauth?: OAuthSettings | false | undefined;
  tls?: TlsSettings;
}

export interface SshLaunch extends Pick<ProcessLaunch, 'args' | 'env'> {
  kind: 'ssh';
  ssh: SshSettings;
  command: string | undefined;
  cwd: string | undefined;
}

export interface ContainerLaunch
  extends
    Pick<ProcessLaunch, 'args' | 'env' | 'cwd'>,
    Pick<HttpLaunch, 'headers' | 'transport'>,
    NonNullable<ServerEntry['container']> {
  kind: 'container';
  image: string;
}

/** How to reach a server. */
export type Launch = (ProcessLaunch | HttpLaunch | SshLaunch | ContainerLaunch | OpenApiLaunch) & {
  /** The one era to speak, if the entry chooses one. */
  protocol?: Era;
};

export type LaunchKey =
  | 'command'
  | 'args'
  | 'env'
  | 'envFile'
  | 'inheritEnv'
  | 'cwd'
  | 'url'
  | 'headers'
  | 'type'
  | 'ssh'
  | 'image'
  | 'container'
  | 'oauth'
  | 'tls'
  | 'protocol'
  | 'openapi';

export interface LaunchContext {
  /** What relative paths are relative to. */
  folder: string;
  secrets: Set<string>;
  /** A fault of the file. */
  error(key: string[], message: string): void;
  /** Something missing on this machine, which disables this server alone. */
  unavailable(key: string[], message: string): void;
}

/** A server has one of these, at least. */
export const LAUNCH_KEYS = ['command', 'url', 'ssh', 'image', 'openapi'];

/** What is wrong with the keys that say how to reach the server, whatever their values. */
export function launchKeysFault(entry: Record<string, unknown>): string | undefined {
  const has = (key: string) => (entry[key] ?? undefined) !== undefined;
  if (!LAUNCH_KEYS.some(has))
    return 'A server needs a "command", a "url", an "ssh" host, an "image" or an "openapi" document.';
  if (has('container') && !has('image')) return '"container" says how to run an "image", and there is none.';
  const clash = [
    ['command', 'url'],
    ['image', 'url'],
    ['image', 'ssh'],
    ...['command', 'url', 'ssh', 'image'].map((key) => [key, 'openapi']),
  ].find((keys) => keys.every(has));
  return clash && `A server takes "${clash.join('" or "')}", not both.`;
}

export function toLaunch(entry: ServerEntry, context: LaunchContext): Launch {
  const { protocol = 'auto', tls } = entry;
  if (protocol === 'modern' && (entry.type === 'sse' || entry.openapi))
    context.error(['protocol'], 'The SSE transport and "openapi" have no modern era. Leave "protocol" out.');
  if (tls && /^http:/i.test(entry.url ?? entry.openapi?.baseUrl ?? ''))
    context.unavailable(['tls'], '"tls" needs an address that begins https://');
  const launch = launchByKind(entry, context);
  if (protocol !== 'auto') launch.protocol = protocol;
  if (tls && (launch.kind === 'http' || launch.kind === 'openapi')) launch.tls = readTls(tls, context);
  return launch;
}

/** The names of the variables that the entry gives its program. */
export function ownVariables({ env, envFile }: ServerEntry, context: LaunchContext): Set<string> {
  const all = { ...readEnvFile(envFile, { ...context, unavailable: () => undefined }), ...env };
  return new Set(Object.keys(all).filter((name) => all[name] !== null));
}

function launchByKind(entry: ServerEntry, context: LaunchContext): Launch {
  if (entry.openapi) return openApiLaunch(entry.openapi, readHeaders(entry, context), context);
  const { command, args, image } = entry;
  const ssh = entry.ssh && sshSettings(entry.ssh, context);
  if (entry.url !== undefined) return { ...httpLaunch(entry.url, entry, context), ssh };

  const written = { ...readEnvFile(entry.envFile, context), ...entry.env };
  for (const secret of [...secretsIn(written), ...secretsInArguments(args)]) context.secrets.add(secret);
  const env = Object.fromEntries(Object.entries(written).map(([name, value]) => [name, value ?? undefined]));
  for (const name of ssh || image ? Object.keys(env) : []) {
    if (!/^[A-Za-z_]\w*$/.test(name))
      context.error(['env', name], 'Expected a name of letters, digits and underscores.');
  }
  if (ssh) return { kind: 'ssh', ssh, command, args, env, cwd: entry.cwd };

  const cwd = resolve(context.folder, entry.cwd ?? '.');
  if (image === undefined)
    return { kind: 'process', command: command ?? '', args, env, cwd, ...(entry.inheritEnv && { inheritEnv: true }) };
  const { volumes = [], path = '/mcp', ...container } = entry.container ?? {};
  return {
    kind: 'container',
    image,
    args: command === undefined ? args : [command, ...args],
    env,
    cwd,
    path,
    ...container,
    volumes: volumes.map((volume) => volume.replace(/^\.[^:]*/, (host) => resolve(context.folder, host))),
    headers: readHeaders(entry, context),
    transport: entry.type === 'sse' || path.endsWith('/sse') ? 'sse' : 'http',
  };
}

function sshSettings<Settings extends Partial<SshSettings>>(
  ssh: Settings,
  { folder, secrets }: Pick<LaunchContext, 'folder' | 'secrets'>,
): Settings {
  for (const secret of [ssh.passphrase, ssh.password]) if (secret) secrets.add(secret);
  const local = (path: string | undefined) => path && resolve(folder, path);
  return {
    ...ssh,
    identityFile: local(ssh.identityFile),
    knownHostsFile: local(ssh.knownHostsFile),
    configFile: local(ssh.configFile),
  };
}

function readHeaders(entry: ServerEntry, context: LaunchContext): Record<string, string> {
  const headers: Record<string, string> = {};
  for (const [name, value] of Object.entries(entry.headers)) {
    // Most gateways on stdio never load it.
    const { validateHeaderName, validateHeaderValue } = process.getBuiltinModule('node:http');
    try {
      validateHeaderName(name);
      validateHeaderValue(name, value.trim());
      headers[name.toLowerCase()] = value.trim();
    } catch {
      context.error(['headers', name], 'A header cannot hold a line break or other such character.');
    }
  }
  for (const secret of secretsIn(headers)) context.secrets.add(secret);
  return headers;
}

function httpLaunch(address: string, entry: ServerEntry, context: LaunchContext): HttpLaunch {
  const headers = readHeaders(entry, context);
  const url = URL.parse(address);
  if (!url || !/^https?:$/.test(url.protocol))
    context.error(['url'], 'Expected a URL that begins http:// or https://.');
  if (url?.username) {
    const credentials = Buffer.from(unescape(`${url.username}:${url.password}`)).toString('base64');
    if (!('authorization' in headers)) headers.authorization = `Basic ${credentials}`;
    context.secrets.add(credentials);
    url.username = url.password = '';
  }
  for (const secret of secretsInUrl(address)) context.secrets.add(secret);
  const transport = entry.type === 'http' || entry.type === 'sse' ? entry.type : 'auto';
  const { oauth } = entry;
  for (const secret of oauth ? [oauth.clientSecret, oauth.privateKey] : []) if (secret) context.secrets.add(secret);
  return { kind: 'http', url: url?.href ?? address, headers, transport, oauth };
}

function readEnvFile(file: string | undefined, context: LaunchContext): Record<string, string> {
  if (file === undefined) return {};
  try {
    return parseEnv(readText(resolve(context.folder, file), 2 ** 20));
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    const reason = error.problems[0]?.message ?? error.message;
    context.unavailable(['envFile'], `${file} cannot be read: ${reason.replace(/\.$/, '')}`);
    return {};
  }
}

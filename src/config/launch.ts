import { validateHeaderName, validateHeaderValue } from 'node:http';
import { resolve } from 'node:path';
import { parseEnv } from 'node:util';
import { ConfigError } from './problems.js';
import { readText } from './read-text.js';
import { secretsIn, secretsInArguments, secretsInUrl } from './secret-values.js';
import type { ServerEntry } from './server-schema.js';

export interface ProcessLaunch {
  kind: 'process';
  command: string;
  args: string[];
  /** `undefined` takes a variable of the safe set away. */
  env: Record<string, string | undefined>;
  cwd: string;
}

export interface HttpLaunch {
  kind: 'http';
  url: string;
  headers: Record<string, string>;
  transport: 'auto' | 'http' | 'sse';
}

/** How to reach a server. */
export type Launch = ProcessLaunch | HttpLaunch;

export type LaunchKey = 'command' | 'args' | 'env' | 'envFile' | 'cwd' | 'url' | 'headers' | 'type';

export interface LaunchContext {
  /** What relative paths are relative to. */
  folder: string;
  secrets: Set<string>;
  /** A fault of the file. */
  error(key: string[], message: string): void;
  /** Something missing on this machine, which disables this server alone. */
  unavailable(key: string[], message: string): void;
}

/** What is wrong with the keys that say how to reach the server, whatever their values. */
export function launchKeysFault(entry: Record<string, unknown>): string | undefined {
  const [command, url] = [entry.command ?? undefined, entry.url ?? undefined];
  if (command === undefined && url === undefined) return 'A server needs a "command" or a "url".';
  return command !== undefined && url !== undefined ? 'A server takes a "command" or a "url", not both.' : undefined;
}

export function toLaunch(entry: ServerEntry, context: LaunchContext): Launch {
  if (entry.url !== undefined) return httpLaunch(entry.url, entry, context);
  const env = { ...readEnvFile(entry.envFile, context), ...entry.env };
  for (const secret of [...secretsIn(env), ...secretsInArguments(entry.args)]) context.secrets.add(secret);
  return {
    kind: 'process',
    command: entry.command ?? '',
    args: entry.args,
    env: Object.fromEntries(Object.entries(env).map(([name, value]) => [name, value ?? undefined])),
    cwd: resolve(context.folder, entry.cwd ?? '.'),
  };
}

function httpLaunch(address: string, entry: ServerEntry, context: LaunchContext): HttpLaunch {
  const headers: Record<string, string> = {};
  for (const [name, value] of Object.entries(entry.headers)) {
    try {
      validateHeaderName(name);
      validateHeaderValue(name, value.trim());
      headers[name.toLowerCase()] = value.trim();
    } catch {
      context.error(['headers', name], 'A header cannot hold a line break or other such character.');
    }
  }
  const url = URL.parse(address);
  if (!url || !/^https?:$/.test(url.protocol))
    context.error(['url'], 'Expected a URL that begins http:// or https://.');
  if (url?.username) {
    const credentials = new URLSearchParams(
      `u=${url.username}:${url.password}`.replaceAll('+', '%2B').replaceAll('&', '%26'),
    );
    if (!('authorization' in headers))
      headers.authorization = `Basic ${Buffer.from(credentials.get('u') ?? '').toString('base64')}`;
    url.username = url.password = '';
  }
  for (const secret of [...secretsIn(headers), ...secretsInUrl(address)]) context.secrets.add(secret);
  const transport = entry.type === 'http' || entry.type === 'sse' ? entry.type : 'auto';
  return { kind: 'http', url: url?.href ?? address, headers, transport };
}

function readEnvFile(file: string | undefined, context: LaunchContext): Record<string, string> {
  if (file === undefined) return {};
  try {
    return parseEnv(readText(resolve(context.folder, file), 2 ** 20)) as Record<string, string>;
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    context.unavailable(['envFile'], `${file} cannot be read: ${error.problems[0]?.message.replace(/\.$/, '')}`);
    return {};
  }
}

import { homedir } from 'node:os';
import { dirname, resolve } from 'node:path';
import { syntaxOf } from '../config/document.js';
import { readValues } from '../config/edit/edit-text.js';
import { findServers, isEditorExtension, recogniseHost, translateEntry } from '../config/host-files.js';
import { parseJson } from '../config/parse-json.js';
import { serverSchema } from '../config/server-schema.js';
import { recordOf } from '../protocol/loose-values.js';
import { isRecord } from '../protocol/raw-object.js';
import type { KnownHost } from './known-hosts.js';

export type Entry = Record<string, unknown>;

/** A server in a host's file. */
export interface HostServer {
  name: string;
  path: string[];
  original: unknown;
  /** In our keys, meaning what it meant to the host. Nothing if only the host can run it. */
  entry: Entry | undefined;
}

/** With one of these, the host signs in to the server, confines it, or runs it elsewhere, in a way of its own. */
const HOST_SERVICES = ['headersHelper', 'targetAudience', 'targetServiceAccount', 'sandboxEnabled', 'remote'];

/** Throws `ConfigError` for a file that cannot be read. */
export function readHost({ file, expands }: Pick<KnownHost, 'file' | 'expands'>, text: string): HostServer[] {
  const root = hostValues(file, text);
  const traits = recogniseHost(file, root);
  const ignore = () => undefined;
  const projects = Object.keys(isRecord(root.projects) && !file.endsWith('.toml') ? root.projects : {});
  const found = [
    ...findServers(root, '', ignore),
    ...projects.flatMap((project) => findServers(root, project, ignore).filter(({ path }) => path[0] === 'projects')),
    ...findServers({ mcpServers: root.mcp_servers }, '', ignore).map((each) => ({
      ...each,
      path: ['mcp_servers', each.name],
    })),
  ];

  return found.map(({ name, path: steps, entry: original, switchedOff }) => {
    const path = steps.map(String);
    if (!isRecord(original) || needsHost(original)) return { name, path, original, entry: undefined };
    const folder = path[0] === 'projects' ? path[1] : file.endsWith('.mcp.json') ? dirname(file) : traits.projectFolder;
    const project = folder && resolve(folder) !== resolve(homedir()) ? folder : undefined;
    const rewrite = (value: string) => {
      // A bare `$` stays as it is: escaped, a password that holds one would not be known for a secret.
      if (!expands) return value.replace(/\$\{[^{}]*\}/g, '$$$&');
      const braced = traits.bareVariables ? value.replace(/\$([A-Za-z_]\w*)/g, '${$1}') : value;
      return braced.replace(/\$\{input:([^{}]+)\}/g, (_, id: string) => `\${secret:${id.replace(/[^\w.-]/g, '-')}}`);
    };
    const rewritten = mapStrings(original, rewrite) as Entry;
    const entry = translateEntry(path[0] === 'mcp_servers' ? fromCodex(rewritten) : rewritten, traits);
    if (switchedOff) entry.disabled = true;
    // An editor knows which project is open, and need not start us in it.
    const needsProject = project === undefined && /(?<!\$)\$\{workspaceFolder/.test(JSON.stringify(entry));
    return {
      name,
      path,
      original,
      entry: needsProject ? undefined : tidy(placed(splitLine(entry), project, folder ?? dirname(file))),
    };
  });
}

/** No host reads YAML, which JSON that has lost its outer braces may pass for. */
export function hostValues(file: string, text: string): Entry {
  if (/\.jsonc?$/i.test(file) && syntaxOf(file, text) === 'yaml') parseJson(file, text);
  return readValues(file, text);
}

export function mapStrings(value: unknown, change: (text: string) => string): unknown {
  if (typeof value === 'string') return change(value);
  if (Array.isArray(value)) return value.map((each) => mapStrings(each, change));
  return isRecord(value)
    ? Object.fromEntries(Object.entries(value).map(([key, each]) => [key, mapStrings(each, change)]))
    : value;
}

function needsHost(entry: Entry): boolean {
  const signsInByGoogle = (entry.authProviderType ?? 'dynamic_discovery') !== 'dynamic_discovery';
  return isEditorExtension(entry) || signsInByGoogle || HOST_SERVICES.some((key) => entry[key]);
}

/** Cursor takes a whole command line for `command`. */
function splitLine(entry: Entry): Entry {
  if (typeof entry.command !== 'string' || !/^[\w.-]+ [^"']+$/.test(entry.command)) return entry;
  const [command, ...words] = entry.command.trim().split(/ +/);
  return { ...entry, command, args: [words, entry.args ?? []].flat() };
}

function fromCodex(entry: Entry): Entry {
  const variable = (name: unknown) => `\${${String(name)}}`;
  const timeOf = (amount: unknown, unit: string) => (typeof amount === 'number' ? `${amount}${unit}` : undefined);
  const passed = Array.isArray(entry.env_vars) ? entry.env_vars.map(String) : [];
  return {
    ...entry,
    env: { ...Object.fromEntries(passed.map((name) => [name, variable(`${name}:-`)])), ...recordOf(entry.env) },
    headers: {
      ...recordOf(entry.http_headers),
      ...Object.fromEntries(
        Object.entries(recordOf(entry.env_http_headers)).map(([name, from]) => [name, variable(from)]),
      ),
      ...(entry.bearer_token_env_var !== undefined && {
        Authorization: `Bearer ${variable(entry.bearer_token_env_var)}`,
      }),
    },
    startupTimeout: timeOf(entry.startup_timeout_sec, 's') ?? timeOf(entry.startup_timeout_ms, 'ms'),
    timeout: timeOf(entry.tool_timeout_sec, 's'),
    includeTools: entry.enabled_tools,
    excludeTools: entry.disabled_tools,
  };
}

/** Our file is in another folder, so what was relative to the host's is spelled out. */
function placed(entry: Entry, project: string | undefined, base: string): Entry {
  const moved = project
    ? (mapStrings(entry, (text) => text.replaceAll('${workspaceFolder}', () => project)) as Entry)
    : entry;
  for (const key of ['cwd', 'envFile']) {
    const path = moved[key];
    if (typeof path === 'string' && !/^[$~]/.test(path)) moved[key] = resolve(base, path);
  }
  // A host starts a server where it was started itself, and we start it beside our file.
  const isRelative = [moved.command, moved.args].flat().some((word) => /^\.\.?(?:$|[/\\])/.test(String(word)));
  const cwd = project ?? (isRelative ? '${workspaceFolder}' : undefined);
  return moved.command ? { cwd, ...moved } : moved;
}

/** Without the host's own keys, and those that say nothing. */
function tidy(entry: Entry): Entry {
  const saysNothing = (key: string, value: unknown) =>
    value === undefined ||
    value === null ||
    (key === 'disabled' && value === false) ||
    (key === 'type' && value === 'stdio') ||
    (typeof value === 'object' && Object.keys(value).length === 0 && !key.startsWith('include'));
  return Object.fromEntries(
    Object.keys(serverSchema.shape)
      .filter((key) => !saysNothing(key, entry[key]))
      .map((key) => [key, entry[key]]),
  );
}

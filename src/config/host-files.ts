import { basename, dirname } from 'node:path';
import { valueAt } from '../protocol/loose-values.js';
import { isRecord } from '../protocol/raw-object.js';
import { translateOAuth } from './oauth-schema.js';
import type { KeyPath } from './problems.js';

type Entry = Record<string, unknown>;

/** What is known of the program that a file was written for. */
export interface Host {
  /** The unit of a timeout that is a bare number. */
  timeoutUnit?: 'ms' | 's';
  bareVariables: boolean;
  /** The project, for a file that lives in one's settings folder. */
  projectFolder?: string;
  /** Whether the top of the file is known to hold the host's other settings. */
  hasOwnSettings: boolean;
}

export interface FoundServer {
  name: string;
  path: KeyPath;
  entry: unknown;
  /** Switched off by a list elsewhere in the file. */
  switchedOff: boolean;
}

/** Where hosts keep their servers. For a name that stands in two places, the later one wins. */
const SERVER_MAPS = [['context_servers'], ['mcp', 'servers'], ['servers'], ['mcpServers']];

/** The end of the path of a file in a project's settings folder. */
const IN_PROJECT =
  /\/(?:\.(?:vscode|cursor|gemini|zed|codex|roo|opencode)|\.kiro\/settings|\.continue\/mcpServers)\/[^/]+$|\/\.github\/mcp\.json$/;
/** The files of Cline and Roo Code. */
const IN_SECONDS = /\/(?:(?:cline_)?mcp_settings|\.roo\/mcp)\.json$/;
/** The files of Kiro and Copilot CLI. */
const IN_MILLISECONDS = /\/(?:\.kiro\/settings\/mcp|mcp-config|\.github\/mcp)\.json$/;

export const SERVER_MAP_KEYS = ['mcpServers', 'servers', 'context_servers'];

export const HOST_TOP_KEYS: ReadonlySet<string> = new Set([
  ...SERVER_MAP_KEYS,
  '$schema',
  'mcp',
  'inputs',
  'sandbox',
  'projects',
  'globalShortcut',
  'preferences',
  'isUsingBuiltInNodeForMcp',
  'general',
  'ui',
  'ide',
  'privacy',
  'model',
  'context',
  'tools',
  'security',
  'advanced',
  'telemetry',
  'theme',
  'hooks',
  'allowMCPServers',
  'excludeMCPServers',
]);

export const HOST_SERVER_KEYS: ReadonlySet<string> = new Set([
  'autoApprove',
  'alwaysAllow',
  'alwaysLoad',
  'trust',
  'description',
  'name',
  'icon',
  'id',
  'version',
  'gallery',
  'dev',
  'sandbox',
  'sandboxEnabled',
  'source',
  'settings',
  'remote',
  'auth',
  'headersHelper',
  'tools',
  'authProviderType',
  'targetAudience',
  'targetServiceAccount',
  'watchPaths',
  'registry',
  'extension',
  'tcp',
]);

export function recogniseHost(file: string, root: Entry): Host {
  const folder = basename(dirname(file));
  const name = basename(file);
  const place = file.replaceAll('\\', '/');
  const servers = isRecord(root.mcpServers) ? Object.values(root.mcpServers).filter(isRecord) : [];
  const gemini = folder === '.gemini' || servers.some((entry) => 'httpUrl' in entry || 'trust' in entry);
  const claudeCode = name === '.claude.json' || name === '.mcp.json';
  return {
    timeoutUnit: gemini || claudeCode || IN_MILLISECONDS.test(place) ? 'ms' : IN_SECONDS.test(place) ? 's' : undefined,
    bareVariables: gemini,
    projectFolder: IN_PROJECT.test(place) ? file.slice(0, place.search(IN_PROJECT)) : undefined,
    hasOwnSettings:
      gemini ||
      (name.endsWith('.toml') && (folder === '.codex' || 'mcp_servers' in root)) ||
      ['.claude.json', 'settings.json', 'claude_desktop_config.json'].includes(name) ||
      ['context_servers', 'projects', 'numStartups'].some((key) => key in root),
  };
}

/** Every server in a file of any host. `onMisshapen` gets a key that should hold servers and does not. */
export function findServers(root: Entry, workspace: string, onMisshapen: (path: KeyPath) => void): FoundServer[] {
  const project = ['projects', workspace];
  const allowed = valueAt(root, ['mcp', 'allowed']) ?? root.allowMCPServers;
  const excluded = [
    valueAt(root, ['mcp', 'excluded']),
    root.excludeMCPServers,
    valueAt(root, [...project, 'disabledMcpServers']),
  ].flat();
  const found = new Map<string, FoundServer>();
  for (const path of [...SERVER_MAPS, [...project, 'mcpServers']]) {
    const map = valueAt(root, path) ?? {};
    if (!isRecord(map)) onMisshapen(path);
    for (const [name, entry] of isRecord(map) ? Object.entries(map) : []) {
      const switchedOff = excluded.includes(name) || (Array.isArray(allowed) && !allowed.includes(name));
      found.set(name, { name, path: [...path, name], entry, switchedOff });
    }
  }
  return [...found.values()];
}

/** The same entry in our own keys. */
export function translateEntry(original: Entry, host: Host): Entry {
  const { serverUrl, httpUrl, enabled, transport, transportType, ...entry } = original;
  if (isRecord(entry.command)) {
    const { path, ...rest } = entry.command;
    Object.assign(entry, rest, { command: path });
  }
  entry.url = httpUrl ?? entry.url ?? serverUrl;
  entry.oauth = translateOAuth(entry);
  entry.type ??= transport ?? transportType;
  if (typeof entry.type === 'string' && /^streamable[-_]?http$/i.test(entry.type)) entry.type = 'http';
  if (entry.type === 'local') entry.type = 'stdio';
  if (enabled === false) entry.disabled = true;
  if (typeof entry.timeout === 'number' && host.timeoutUnit) entry.timeout = `${entry.timeout}${host.timeoutUnit}`;
  return entry;
}

/** Zed runs these itself, from code that it has installed. */
export function isEditorExtension(entry: Entry): boolean {
  return (entry.source === 'extension' || 'settings' in entry) && !entry.command && !entry.url;
}

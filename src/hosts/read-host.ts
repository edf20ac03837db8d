import { homedir } from 'node:os';
import { basename, dirname, resolve } from 'node:path';
import { isEditorExtension, recogniseHost, translateEntry } from '../config/host-files.js';
import { serverSchema } from '../config/server-schema.js';
import { isRecord } from '../protocol/raw-object.js';
import { findEntries, type FoundEntry } from './find-entries.js';
import type { Entry, KnownHost } from './host.js';

/** A file to read servers from, and as much as is known of its host. */
export type HostFile = Pick<
  KnownHost,
  'name' | 'file' | 'userFile' | 'references' | 'startsInProject' | 'passesEnvironment'
>;

/** A server in a host's file. */
export interface HostServer {
  name: string;
  path: string[];
  original: unknown;
  /** In our keys, meaning what it meant to the host. Nothing if only the host can run it. */
  entry: Entry | undefined;
}

/** The folder in which the host starts Trunkline. */
export const HOST_FOLDER = '${workspaceFolder}';

/** With one of these, the host signs in to the server, confines it, or runs it elsewhere, in a way of its own. */
const HOST_SERVICES = [
  'headersHelper',
  'http_headers_helper',
  'targetAudience',
  'targetServiceAccount',
  'oidc',
  'client_secret_key',
  'sandboxEnabled',
  'remote',
  'remoteConfigured',
  'experimental_environment',
  'environment_id',
  'socket',
  'uses',
];
/** Files that stand at the top of their project. */
const AT_PROJECT_TOP = /^(?:\.mcp\.json|opencode\.jsonc?)$/;

export function readHost(host: HostFile, root: Entry): HostServer[] {
  return findEntries(root).map((found) => {
    const { name, path, original } = found;
    return { name, path, original, entry: isRecord(original) ? toOurEntry(host, root, found, original) : undefined };
  });
}

export function mapStrings(value: unknown, change: (text: string) => string): unknown {
  if (typeof value === 'string') return change(value);
  if (Array.isArray(value)) return value.map((each) => mapStrings(each, change));
  return isRecord(value)
    ? Object.fromEntries(Object.entries(value).map(([key, each]) => [key, mapStrings(each, change)]))
    : value;
}

function toOurEntry(host: HostFile, root: Entry, found: FoundEntry, original: Entry): Entry | undefined {
  const { file } = host;
  const traits = recogniseHost(file, root);
  const references = found.references ?? (traits.bareVariables ? 'shell' : host.references);
  if (needsHost(original) || (references === 'opencode' && JSON.stringify(original).includes('{file:')))
    return undefined;

  const rewritten = mapStrings(original, (text) => withOurReferences(text, references)) as Entry;
  const entry = translateEntry(found.translate(rewritten), traits);
  if (found.switchedOff) entry.disabled = true;

  const ownFolder = traits.projectFolder ?? (AT_PROJECT_TOP.test(basename(file)) ? dirname(file) : undefined);
  const folder = found.path[0] === 'projects' ? found.path[1] : host.userFile === undefined ? undefined : ownFolder;
  const project = folder && resolve(folder) !== resolve(homedir()) ? folder : undefined;
  // An editor knows which project is open, and need not start us in it.
  const namesProject = /(?<!\$)\$\{workspaceFolder/.test(JSON.stringify(entry));
  if (namesProject && project === undefined && !host.startsInProject) return undefined;

  const base = folder ?? (host.startsInProject ? HOST_FOLDER : (ownFolder ?? dirname(file)));
  return tidy(placed(host, splitLine(entry), project, base));
}

function needsHost(entry: Entry): boolean {
  const signsInByGoogle = (entry.authProviderType ?? 'dynamic_discovery') !== 'dynamic_discovery';
  return isEditorExtension(entry) || signsInByGoogle || HOST_SERVICES.some((key) => entry[key]);
}

function withOurReferences(text: string, references: KnownHost['references']): string {
  const secret = (_: string, id: string) => `\${secret:${id.replace(/[^\w.-]/g, '-')}}`;
  // A bare `$` stays as it is: escaped, a password that holds one would not be known for a secret.
  const literal = text.replace(/\$\{[^{}]*\}/g, '$$$&');
  switch (references) {
    case 'none':
      return literal;
    case 'opencode':
      return literal.replace(/(?<!\$)\{env:(\w+)\}/g, '${$1}');
    case 'continue':
      return literal.replace(/\$\{\{\s*(?:secrets|inputs)\.([^\s{}]+)\s*\}\}/g, secret);
    case 'shell':
      return text.replace(/\$([A-Za-z_]\w*)/g, '${$1}');
    case 'braces':
      return text.replace(/\$\{input:([^{}]+)\}/g, secret);
  }
}

/** Cursor takes a whole command line for `command`. */
function splitLine(entry: Entry): Entry {
  if (typeof entry.command !== 'string' || !/^[\w.-]+ [^"']+$/.test(entry.command)) return entry;
  const [command, ...words] = entry.command.trim().split(/ +/);
  return { ...entry, command, args: [words, entry.args ?? []].flat() };
}

/** Our file is in another folder, so what was relative to the host's is spelled out. */
function placed(host: HostFile, entry: Entry, project: string | undefined, base: string): Entry {
  const moved = project ? (mapStrings(entry, (text) => text.replaceAll(HOST_FOLDER, () => project)) as Entry) : entry;
  for (const key of ['cwd', 'envFile']) {
    const path = moved[key];
    if (typeof path !== 'string' || /^(?:[$~/\\]|[A-Za-z]:)/.test(path)) continue;
    moved[key] = base === HOST_FOLDER ? `${base}/${path}`.replace(/\/\.\/?$/, '') : resolve(base, path);
  }
  if (!moved.command) return moved;
  // A host starts a server where it was started itself, and we start it beside our file.
  const isRelative = [moved.command, moved.args].flat().some((word) => /^\.\.?(?:$|[/\\])/.test(String(word)));
  const cwd = moved.cwd ?? project ?? (isRelative || host.startsInProject ? HOST_FOLDER : undefined);
  return { inheritEnv: host.passesEnvironment, ...moved, cwd };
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

import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, resolve } from 'node:path';
import { isRecord } from '../protocol/raw-object.js';
import { Secrets } from '../store/secrets.js';
import { checkRouting } from './check-routing.js';
import { checkSection } from './check-section.js';
import { configuredServers } from './configured-servers.js';
import { parseDocument, type Document } from './document.js';
import { HOST_TOP_KEYS, recogniseHost, SERVER_MAP_KEYS } from './host-files.js';
import { findLocations, type Environment, type Locations } from './locations.js';
import { didYouMean } from './nearest.js';
import { ConfigError, fileError, Problems, type Problem } from './problems.js';
import { readBackends, type BackendConfig } from './read-backends.js';
import { readServer, type DisabledServer, type FileContext, type ServerConfig } from './read-server.js';
import { readText } from './read-text.js';
import { readTunnels } from './read-tunnels.js';
import { References, type SecretLookup } from './references.js';
import { secretsIn, secretsInUrl } from './secret-values.js';
import { isOwnAncestor, startsSelf } from './self-entry.js';
import { settingsSchema, type Settings } from './settings-schema.js';
import { parseSize } from './units.js';

export interface Config extends Settings {
  file: string;
  servers: (ServerConfig | DisabledServer)[];
  backends: BackendConfig[];
  tunnels: ReturnType<typeof readTunnels>;
  warnings: Problem[];
  /** Values that must reach no log. */
  secrets: string[];
}

/** In a file that holds a host's own settings, these keys are the host's. */
const COMMON_WORDS = ['registry', 'alerts', 'cluster'];

const EMPTY: Document = { value: {}, locate: () => undefined, repeated: [] };

/** Throws `ConfigError` with every problem in the file. A default file that is missing is an empty one. */
export function loadConfig(locations: Locations, env: Environment): Promise<Config> {
  return configLoader(locations, env)();
}

/** For reading again and again. A file that had text and has none is in the middle of a save, and is refused. */
export function configLoader({ configFile: file, named }: Locations, env: Environment): () => Promise<Config> {
  const maxSize = parseSize(env.TRUNKLINE_MAX_CONFIG_SIZE) ?? 8 * 2 ** 20;
  let hadText = false;
  return async () => {
    const text = named || existsSync(file) ? readText(file, maxSize) : undefined;
    if (text) hadText = true;
    else if (hadText) throw fileError(file, 'The file is empty or missing. For no servers, write "mcpServers: {}".');
    return readConfig(file, text === undefined ? EMPTY : await parseDocument(file, text), env);
  };
}

/** A configuration that is not in its file, or not yet. */
export async function configFromText(
  file: string,
  text: string,
  env: Environment,
  secret?: SecretLookup,
): Promise<Config> {
  return readConfig(file, await parseDocument(file, text), env, secret);
}

/** A configuration that came from the command line. */
export function inlineConfig(value: object, env: Environment): Config {
  return readConfig(resolve('(command line)'), { ...EMPTY, value }, env);
}

function readConfig(file: string, document: Document, env: Environment, secret?: SecretLookup): Config {
  const root = document.value ?? {};
  if (!isRecord(root)) throw fileError(file, 'Expected keys with values, such as "mcpServers".', document.locate([]));

  const host = recogniseHost(file, root);
  const project = host.projectFolder === homedir() ? undefined : host.projectFolder;
  const workspaceFolder = project ?? process.cwd();
  const problems = new Problems(file, (path) => document.locate(path));
  const { stateFolder } = findLocations(file, env);
  const secrets = new Secrets(stateFolder, env);
  const references = new References({
    env,
    secret: secret ?? ((name) => secrets.get(name)),
    workspaceFolder,
    bareVariables: host.bareVariables,
  });
  const context = { host, folder: project ?? dirname(file), stateFolder, problems, references };
  for (const path of document.repeated) problems.warn(path, 'This key is written twice; the last one counts.');

  // Each backend is checked apart, so that one can be disabled alone.
  const settings = readSettings(isRecord(root.llm) ? { ...root, llm: { ...root.llm, backends: null } } : root, context);
  const backends = readBackends(root.llm, settings?.llm, context, env);
  const tunnels = readTunnels(root.tunnel, context);
  const found = configuredServers(root, workspaceFolder, (path) => problems.error(path, 'Expected servers by name.'));
  const servers = found.flatMap((each) => {
    const server = readServer(each, context);
    const launch = server && 'launch' in server ? server.launch : undefined;
    if (launch?.kind !== 'process' || !startsSelf(launch, file, env)) return server ?? [];
    problems.warn(each.path, 'Skipped: it starts Trunkline on this same file.');
    return [];
  });
  for (const { token, url = '', git = '' } of settings?.registry.catalogs ?? [])
    for (const each of [token ?? '', ...secretsInUrl(url), ...secretsInUrl(git)]) references.secrets.add(each);
  for (const each of [settings?.store, settings?.redis].flatMap((url) => secretsInUrl(url ?? '')))
    references.secrets.add(each);
  // A webhook's URL is all that it takes to post there.
  for (const each of [...(settings?.alerts.webhook ?? []), ...secretsIn(settings?.alerts.headers ?? {})])
    references.secrets.add(each);
  if (settings)
    checkRouting(
      settings,
      found.map(({ name, entry }) =>
        isRecord(entry) && typeof entry.prefix === 'string'
          ? references.expand(entry.prefix, [], () => undefined)
          : name,
      ),
      problems,
    );
  const names = found.map(({ name }) => name);
  for (const section of ['policy', 'budgets'] as const)
    for (const name of Object.keys(settings?.llm[section].servers ?? {}))
      if (name !== '*' && !names.includes(name))
        problems.warn(['llm', section, 'servers', name], `There is no such server.${didYouMean(name, names)}`);
  for (const name of settings?.auth.jwt?.groups ?? [])
    if (!Object.hasOwn(settings?.groups ?? {}, name))
      problems.error(['auth', 'jwt', 'groups'], `There is no group "${name}".`);
  const looped = isOwnAncestor(file, env);
  if (looped) problems.warn([], 'A server in this file started Trunkline on it again, so this copy runs no servers.');

  if (!settings || problems.all.some(({ severity }) => severity === 'error')) throw new ConfigError(problems.all);
  return {
    ...settings,
    file,
    servers: looped ? [] : servers,
    backends,
    tunnels,
    warnings: problems.all,
    secrets: [...references.secrets],
  };
}

function readSettings(
  root: Record<string, unknown>,
  { host, problems, references }: FileContext,
): Settings | undefined {
  const isForeign = (key: string) => {
    if (key === 'tunnel' || HOST_TOP_KEYS.has(key) || key.startsWith('x-')) return true;
    // Codex's key, which in a file of ours is a slip.
    if (key === 'mcp_servers' && host.hasOwnSettings) return true;
    const suggestion = didYouMean(key, [...SERVER_MAP_KEYS, 'tunnel']);
    if (suggestion) problems.error([key], `Unknown key.${suggestion}`);
    return Boolean(suggestion) || host.hasOwnSettings;
  };
  const ours = Object.fromEntries(
    Object.entries(root).filter(([key]) => !(host.hasOwnSettings && COMMON_WORDS.includes(key))),
  );
  const { value, unresolved } = checkSection(settingsSchema, {
    // The bare key turns checklists on.
    value: root.checklists === null ? { ...ours, checklists: {} } : ours,
    path: [],
    problems,
    references,
    isForeign,
  });
  for (const { path, message } of unresolved) problems.error(path, `${message}.`);
  return value;
}

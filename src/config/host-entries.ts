// Entries of the hosts whose keys are far from ours, in the keys that `translateEntry` reads.
import { listOf, recordOf } from '../protocol/loose-values.js';
import { isRecord } from '../protocol/raw-object.js';

type Entry = Record<string, unknown>;

export function fromCodex(entry: Entry): Entry {
  const passed = listOf(entry.env_vars).map((each) => (isRecord(each) ? each.name : each));
  const headersFromVariables = Object.entries(recordOf(entry.env_http_headers));
  return {
    ...entry,
    env: { ...passedOn(passed), ...recordOf(entry.env) },
    headers: {
      ...recordOf(entry.http_headers),
      ...Object.fromEntries(headersFromVariables.map(([name, from]) => [name, variable(from)])),
      ...bearer(entry.bearer_token_env_var && variable(entry.bearer_token_env_var)),
    },
    oauth: {
      clientId: recordOf(entry.oauth).client_id,
      scopes: entry.scopes,
      resource: entry.oauth_resource,
    },
    startupTimeout: timeOf(entry.startup_timeout_sec, 's') ?? timeOf(entry.startup_timeout_ms, 'ms'),
    timeout: timeOf(entry.tool_timeout_sec, 's'),
    includeTools: entry.enabled_tools,
    excludeTools: entry.disabled_tools,
  };
}

export function fromOpencode({ type, command: line, environment, timeout, ...entry }: Entry): Entry {
  const [command, ...args] = listOf(line);
  return {
    ...entry,
    // A remote server may be of either HTTP transport.
    ...(type === 'local' && { command, args, env: environment }),
    // Its default is five seconds, so a user sets it to give a server longer to start.
    startupTimeout: Number(timeout) > 60_000 ? timeOf(timeout, 'ms') : undefined,
  };
}

/** Goose takes the values of `env_keys` from its environment, or else from its own secret store. */
export function fromGoose({ cmd, uri, envs, env_keys: keys, available_tools: tools, ...entry }: Entry): Entry {
  const written = recordOf(envs ?? entry.env);
  const expand = (text: unknown) =>
    String(text).replace(/\$*\$\{(\w+)\}|\$([A-Za-z_]\w*)/g, (whole, braced?: string, bare?: string) => {
      const name = braced ?? bare ?? '';
      if (Object.hasOwn(written, name)) return String(written[name]);
      return listOf(keys).includes(name) ? variable(name) : whole;
    });
  const headers = Object.entries(recordOf(entry.headers)).map(([name, value]) => [name, expand(value)]);
  return {
    ...entry,
    ...(uri === undefined
      ? { command: cmd, env: { ...passedOn(listOf(keys)), ...written } }
      : { url: expand(uri), headers: Object.fromEntries(headers) as Entry, env: undefined }),
    oauth: { clientId: entry.client_id, scopes: entry.scopes },
    timeout: timeOf(entry.timeout, 's'),
    includeTools: listOf(tools).length > 0 ? tools : undefined,
  };
}

export function fromContinue({ apiKey, requestOptions, connectionTimeout, ...entry }: Entry): Entry {
  return {
    ...entry,
    headers: { ...bearer(apiKey), ...recordOf(recordOf(requestOptions).headers), ...recordOf(entry.headers) },
    startupTimeout: timeOf(connectionTimeout, 'ms'),
  };
}

/** The keys that Cline, Copilot CLI and Kiro have beside the usual ones. */
export function fromCommonFormat(original: Entry): Entry {
  const { transport, ...beside } = original;
  const entry = isRecord(transport) ? { ...beside, ...transport } : { ...original };
  if (Array.isArray(entry.tools) && !entry.tools.includes('*')) entry.includeTools ??= entry.tools;
  const signIn = {
    ...recordOf(entry.oauthClient),
    ...(entry.oauthClientId !== undefined && { clientId: entry.oauthClientId }),
    ...(entry.oauthScopes !== undefined && { scopes: entry.oauthScopes }),
  };
  if (Object.keys(signIn).length > 0) entry.oauth = { ...recordOf(entry.oauth), ...signIn };
  return entry;
}

function variable(name: unknown): string {
  return `\${${String(name)}}`;
}

function passedOn(names: readonly unknown[]): Entry {
  return Object.fromEntries(names.map((name) => [String(name), variable(`${String(name)}:-`)]));
}

function bearer(token: unknown): Entry {
  return typeof token === 'string' ? { Authorization: `Bearer ${token}` } : {};
}

function timeOf(amount: unknown, unit: string): string | undefined {
  return typeof amount === 'number' ? `${amount}${unit}` : undefined;
}

import { sourceAt, type Change } from '../config/edit/edit-text.js';
import { valueAt } from '../protocol/loose-values.js';
import { isRecord } from '../protocol/raw-object.js';
import { OUR_ENTRY } from './import-servers.js';
import type { KnownHost } from './known-hosts.js';
import type { Entry, HostServer } from './read-host.js';

/** These say how an earlier entry reached us, or that it was off. Its other keys are the user's. */
const REPLACED_KEYS =
  /^(?:command|args|env|type|url|serverUrl|httpUrl|headers|(?:env_)?http_headers|bearer_token_env_var|oauth|disabled|enabled)$/;
const REPLACED_VARIABLES = /^(?:TRUNKLINE_(?:HOME|CONFIG)|XDG_(?:CONFIG|STATE)_HOME)$/;
const VARIABLE = /(?<!\$)\$\{(?:env:)?(?!userHome\}|workspaceFolder|pathSeparator\})([A-Za-z_]\w*)(?::-[^{}]*)?\}/g;
const CODEX_TOOL_TIMEOUT = 60;
const ALLOW_LISTS = [['mcp', 'allowed'], ['allowMCPServers']];

/** Our entry in a host's file, with what the host gave to the servers that we take over. */
export function linkEntry(host: KnownHost, command: Entry, earlier: unknown, taken: readonly HostServer[]): Entry {
  const own = without(earlier, REPLACED_KEYS);
  const env = { ...without(valueAt(earlier, ['env']), REPLACED_VARIABLES), ...(command.env as Entry | undefined) };
  const variables = [...JSON.stringify(taken.map(({ entry }) => entry)).matchAll(VARIABLE)].map(
    ([, name = '']) => name,
  );

  // Codex hands a server only the variables that its entry names, and Gemini CLI holds back those that look secret.
  if (host.name === 'gemini') for (const name of variables) env[name] ??= `\${${name}}`;
  if (host.name === 'codex') {
    if (variables.length > 0) own.env_vars = [...new Set([own.env_vars ?? [], variables].flat())];
    const longest = Math.max(
      ...[earlier, ...taken.map(({ original }) => original)].map(
        (entry) => Number(valueAt(entry, ['tool_timeout_sec'])) || 0,
      ),
    );
    if (longest > CODEX_TOOL_TIMEOUT) own.tool_timeout_sec = longest;
  }
  return { ...host.entryKeys, ...command, ...(Object.keys(env).length > 0 && { env }), ...own };
}

/** Gemini CLI starts no server that its list of allowed ones lacks. */
export function allowListChanges(file: string, text: string, values: unknown, isAllowed: boolean): Change[] {
  const first = `[${JSON.stringify(OUR_ENTRY)}, `;
  return ALLOW_LISTS.flatMap((path): Change[] => {
    const list = valueAt(values, path);
    if (!Array.isArray(list) || list.length === 0 || list.includes(OUR_ENTRY) === isAllowed) return [];
    // Only the bracket is touched, so that comments in the list stay.
    const source = sourceAt(file, text, path) ?? '';
    if (isAllowed) return [{ path, value: [OUR_ENTRY, ...(list as unknown[])], written: source.replace('[', first) }];
    return source.startsWith(first) ? [{ path, value: list.slice(1), written: source.replace(first, '[') }] : [];
  });
}

/** The group that our entry asks for. */
export function groupOf(entry: unknown): string | undefined {
  const args = valueAt(entry, ['args']);
  return Array.isArray(args) && args.includes('--group') ? String(args[args.indexOf('--group') + 1]) : undefined;
}

function without(map: unknown, keys: RegExp): Entry {
  return Object.fromEntries(Object.entries(isRecord(map) ? map : {}).filter(([key]) => !keys.test(key)));
}

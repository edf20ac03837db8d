import { fromCodex, fromCommonFormat, fromContinue, fromGoose, fromOpencode } from '../config/host-entries.js';
import { findServers } from '../config/host-files.js';
import { listOf, recordOf, valueAt } from '../protocol/loose-values.js';
import { isRecord } from '../protocol/raw-object.js';
import type { Entry, KnownHost } from './host.js';

/** An entry in a file of any host. In a list, the last step of its path is its `name`. */
export interface FoundEntry {
  name: string;
  path: string[];
  original: unknown;
  /** Switched off by a list elsewhere in the file. */
  switchedOff?: boolean;
  translate: (entry: Entry) => Entry;
  /** How variables are written in a file of this shape, where the shape tells. */
  references?: KnownHost['references'];
}

interface Layout extends Pick<FoundEntry, 'translate' | 'references'> {
  at: string[];
  /** For a place that holds other things too. */
  isServer?: (entry: Entry) => boolean;
}

const OTHER_LAYOUTS: Layout[] = [
  { at: ['mcp_servers'], translate: fromCodex, references: 'none' },
  {
    at: ['mcp'],
    translate: fromOpencode,
    references: 'opencode',
    // One whose type is mistyped must not be passed over in silence.
    isServer: ({ type, command, url }) =>
      type === 'local' || type === 'remote' || Array.isArray(command) || typeof url === 'string',
  },
  {
    at: ['extensions'],
    translate: fromGoose,
    references: 'none',
    isServer: (entry) => 'cmd' in entry || 'uri' in entry,
  },
  { at: ['powers', 'mcpServers'], translate: fromCommonFormat },
];

const SERVER_KEYS = ['mcpServers', 'servers', 'context_servers', 'mcp_servers', 'mcp', 'extensions', 'powers'];

export function findEntries(root: Entry): FoundEntry[] {
  const ignore = () => undefined;
  const projects = Object.keys(recordOf(root.projects)).flatMap((project) =>
    findServers(root, project, ignore).filter(({ path }) => path[0] === 'projects'),
  );
  const usual = [...findServers(root, '', ignore), ...projects]
    .filter(({ path }) => path[0] !== 'mcp_servers')
    .map(({ name, path, entry, switchedOff }) => ({
      name,
      path: path.map(String),
      original: entry,
      switchedOff,
      translate: fromCommonFormat,
    }));
  const layouts = isBareMap(root) ? [{ at: [], translate: fromCommonFormat, isServer: hasLaunch }] : OTHER_LAYOUTS;
  return [...usual, ...layouts.flatMap((layout) => entriesOf(root, layout)), ...listedEntries(root)];
}

/** Whether the file has a place for servers, even an empty one. */
export function hasServerPlace(root: Entry): boolean {
  return isBareMap(root) || [...SERVER_KEYS, 'projects'].some((key) => key in root);
}

/** A project's `.mcp.json` may have its servers at the top. */
export function isBareMap(root: Entry): boolean {
  const isWrapped = SERVER_KEYS.some((key) => key in root && !hasLaunch(root[key]));
  return !isWrapped && Object.values(root).some(hasLaunch);
}

/** As `valueAt`, but a step also picks the item of a list that has it for its `name`. */
export function entryAt(root: unknown, path: readonly string[]): unknown {
  const holder = valueAt(root, path.slice(0, -1));
  if (!Array.isArray(holder)) return valueAt(root, path);
  return listOf(holder).find((item) => valueAt(item, ['name']) === path.at(-1));
}

function hasLaunch(entry: unknown): boolean {
  return isRecord(entry) && ['command', 'url', 'serverUrl', 'httpUrl'].some((key) => typeof entry[key] === 'string');
}

function entriesOf(root: Entry, { at, isServer, translate, references }: Layout): FoundEntry[] {
  return Object.entries(recordOf(valueAt(root, at)))
    .filter(([, original]) => isServer?.(recordOf(original)) ?? true)
    .map(([name, original]) => ({ name, path: [...at, name], original, translate, references }));
}

/** Continue's. One that has `uses` and no name is a block from its hub. */
function listedEntries(root: Entry): FoundEntry[] {
  return listOf(root.mcpServers).flatMap((original) => {
    const { name, uses } = recordOf(original);
    const known = name ?? uses;
    if (typeof known !== 'string') return [];
    return { name: known, path: ['mcpServers', known], original, translate: fromContinue, references: 'continue' };
  });
}

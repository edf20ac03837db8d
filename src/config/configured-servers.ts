import { recordOf } from '../protocol/loose-values.js';
import { isRecord } from '../protocol/raw-object.js';
import { fromCodex } from './host-entries.js';
import { findServers, type FoundServer } from './host-files.js';
import type { KeyPath } from './problems.js';

type Entry = Record<string, unknown>;

/** The servers of a file that is our configuration: those of `findServers`, and Codex's in our keys. */
export function configuredServers(root: Entry, workspace: string, onMisshapen: (path: KeyPath) => void): FoundServer[] {
  const usual = findServers(root, workspace, onMisshapen);
  if (!isRecord(root.mcp_servers ?? {})) onMisshapen(['mcp_servers']);
  const ofCodex = Object.entries(recordOf(root.mcp_servers))
    .filter(([name]) => !usual.some((server) => server.name === name))
    .map(([name, entry]) => ({
      name,
      path: ['mcp_servers', name],
      entry: isRecord(entry) ? inOurKeys(entry) : entry,
      switchedOff: false,
    }));
  return [...ofCodex, ...usual];
}

/** A key of ours may stand beside Codex's, as `excludeTools` does once the console has hidden a tool. Both then count. */
function inOurKeys(written: Entry): Entry {
  const translated = fromCodex(written);
  const entry: Entry = { ...written };
  for (const [key, value] of Object.entries(translated)) {
    const own = written[key];
    if (key === 'excludeTools' && Array.isArray(own) && Array.isArray(value)) entry[key] = [own, value].flat();
    else if (isRecord(value)) entry[key] = withoutCodexKeys({ ...value, ...recordOf(own) });
    else entry[key] = own ?? value;
  }
  // The names of variables and headers are the user's.
  entry.env = translated.env;
  entry.headers = { ...recordOf(translated.headers), ...recordOf(written.headers) };
  return withoutCodexKeys({ ...entry, required: undefined, scopes: undefined });
}

/** Ours are in camel case. A key that says nothing goes too. */
function withoutCodexKeys(entry: Entry): Entry {
  const saysNothing = (value: unknown) => value === undefined || (isRecord(value) && Object.keys(value).length === 0);
  return Object.fromEntries(Object.entries(entry).filter(([key, value]) => !key.includes('_') && !saysNothing(value)));
}

import { existsSync, readFileSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import type { ConfigDraft } from '../config/edit/config-draft.js';
import { hasMark } from '../config/edit/file-edit.js';
import type { Config } from '../config/load-config.js';
import { ConfigError } from '../config/problems.js';
import { isRecord } from '../protocol/raw-object.js';
import type { KnownHost } from './known-hosts.js';
import { groupOf } from './link-entry.js';
import { doubledServers, linkIn } from './links.js';

export interface HostFault {
  status: 'warning' | 'error';
  message: string;
  fix: string;
}

/** What is wrong with a host's use of Trunkline. `toolsOf` gives the names that a group, or everything, lists. */
export async function inspectHost(
  host: KnownHost,
  draft: ConfigDraft,
  config: Config,
  toolsOf: (group?: string) => Promise<string[]>,
): Promise<HostFault[]> {
  const { name, title, file, mostTools = Infinity, longestName = Infinity } = host;
  let entry: unknown;
  try {
    entry = linkIn(host);
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    return [{ status: 'error', message: error.message, fix: `Mend that line of ${title}'s file.` }];
  }
  const faults: HostFault[] = [];
  const report = (status: HostFault['status'], message: string, fix: string) => faults.push({ status, message, fix });
  const words = isRecord(entry) ? [entry.command, entry.args].flat().map(String) : [];
  const group = groupOf(entry);
  const link = `trunkline link ${name}`;
  const relink = group === undefined ? link : `${link} --group ${group}`;

  if (!isRecord(entry)) report('warning', `${title} does not use Trunkline.`, relink);
  if (name === 'claude-desktop' && existsSync(file) && hasMark(readFileSync(file)))
    report('error', `${title}'s file has a byte-order mark, so it loads no server.`, relink);
  for (const path of words.slice(0, 2).filter((each) => isAbsolute(each) && !existsSync(each)))
    report('error', `${title} starts Trunkline by ${path}, which is gone.`, relink);
  const doubled = entry && group === undefined ? doubledServers(host, draft, config).map((server) => server.name) : [];
  if (doubled.length > 0)
    report('warning', `${title} also runs ${doubled.join(', ')} itself, so those tools show twice.`, relink);
  if (group !== undefined && !Object.hasOwn(config.groups, group))
    return [
      ...faults,
      {
        status: 'error',
        message: `${title} asks for the group "${group}", which is gone.`,
        fix: `${link} --group NAME`,
      },
    ];

  const tools = await toolsOf(group);
  const severity = entry ? 'error' : 'warning';
  if (tools.length > mostTools)
    report(
      severity,
      `${title} takes ${mostTools} tools, and there are ${tools.length}.`,
      `Set "toolMode: search", or give it a group: ${link} --group NAME`,
    );
  const long = tools.filter(({ length }) => length > longestName);
  if (long.length > 0)
    report(
      severity,
      `${long.length} tools, such as ${String(long[0])}, have names too long for ${title}.`,
      `Set "maxNameLength: ${longestName}".`,
    );
  return faults;
}

import type { ConfigDraft } from '../config/edit/config-draft.js';
import { FileEdit, isWritable } from '../config/edit/file-edit.js';
import { ConfigError } from '../config/problems.js';
import { listOf, recordOf } from '../protocol/loose-values.js';
import { entryAt } from './find-entries.js';
import { editHostFile, hostValues, pathFor } from './host-file.js';
import { readHostState } from './host-state.js';
import type { KnownHost } from './host.js';
import { isInstalled, knownHosts } from './known-hosts.js';
import { flag, isLink, OUR_ENTRY, valuesOfFlag } from './our-entries.js';
import { planLink } from './plan-link.js';

/** A linked host whose rules apply to some servers of ours, and would miss them under their merged names. */
export interface StaleLink {
  host: KnownHost;
  servers: { name: string; reason: string }[];
  /** The command that repairs it. */
  relink: string;
  /** Whether its entry `trunkline` starts us, and can so be told to leave a server out. */
  takesFlags: boolean;
}

export async function staleLinks(
  newServers: readonly string[],
  draft: ConfigDraft,
  hosts = knownHosts(draft.env).filter(isInstalled),
): Promise<StaleLink[]> {
  if (newServers.length === 0) return [];
  const config = await draft.check();
  return hosts.flatMap((host) => {
    try {
      const { link, record } = readHostState(host, draft.locations);
      if (link === undefined) return [];
      const { placements } = planLink(host, draft, config);
      const servers = newServers
        .filter((name) => !valuesOfFlag(link, '--without').includes(name))
        .flatMap((name) => {
          const { reason } = placements.find((it) => it.twin === name && it.isRestricted) ?? {};
          return reason === undefined ? [] : { name, reason };
        });
      if (servers.length === 0) return [];
      const group = valuesOfFlag(link, '--group').map((name) => ` --group ${name}`);
      const takesFlags = isLink(link, record, draft.locations) && Array.isArray(recordOf(link)[argumentsKey(host)]);
      return { host, servers, relink: `trunkline link ${host.name}${group.join('')}`, takesFlags };
    } catch (error) {
      // `doctor` reports a host's file that cannot be read.
      if (error instanceof ConfigError) return [];
      throw error;
    }
  });
}

export function warningsOf({ host, servers, relink }: StaleLink): string[] {
  return servers.map(
    ({ name, reason }) => `${host.title}'s rules do not hold for "${name}" yet: ${reason}. Run: ${relink}`,
  );
}

/** Has the entry `trunkline` leave those servers out, and changes nothing else. Gives nothing if that cannot be done. */
export function leaveOutEdit({ host, servers, takesFlags }: StaleLink): FileEdit | undefined {
  if (!takesFlags || !isWritable(host.file)) return undefined;
  const key = argumentsKey(host);
  return new FileEdit(host.file, (text) => {
    const values = hostValues(host.file, text);
    const path = pathFor(host, values, OUR_ENTRY);
    const link = recordOf(entryAt(values, path));
    const words = [...listOf(link[key]), ...servers.flatMap(({ name }) => flag('--without', name))];
    return editHostFile(host, text, [{ path, value: { ...link, [key]: words } }]);
  });
}

function argumentsKey({ processKeys }: KnownHost): string {
  return processKeys ? (processKeys.args ?? processKeys.command) : 'args';
}

import type { ConfigDraft } from '../config/edit/config-draft.js';
import { ConfigError } from '../config/problems.js';
import { readHostState } from './host-state.js';
import { isInstalled, knownHosts } from './known-hosts.js';
import { valuesOfFlag } from './our-entries.js';
import { planLink } from './plan-link.js';

/** A warning for each linked host whose rules would apply to a new server of ours, and miss it under its merged names. */
export async function staleLinks(server: string, draft: ConfigDraft): Promise<string[]> {
  const config = await draft.check();
  return knownHosts(draft.env)
    .filter(isInstalled)
    .flatMap((host) => {
      try {
        const { link } = readHostState(host, draft.locations);
        if (link === undefined || valuesOfFlag(link, '--without').includes(server)) return [];
        const { reason } =
          planLink(host, draft, config).placements.find((it) => it.twin === server && it.isRestricted) ?? {};
        if (reason === undefined) return [];
        const group = valuesOfFlag(link, '--group').map((name) => ` --group ${name}`);
        return `${host.title}'s rules do not hold for "${server}" yet: ${reason}. Run: trunkline link ${host.name}${group.join('')}`;
      } catch (error) {
        // `doctor` reports a host's file that cannot be read.
        if (error instanceof ConfigError) return [];
        throw error;
      }
    });
}

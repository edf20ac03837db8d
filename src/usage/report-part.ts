import type { Config } from '../config/load-config.js';
import { chainsOf } from '../config/routing-schema.js';
import { LOCAL, type Requester } from '../gateway/call.js';
import type { Directory } from '../gateway/directory.js';
import { fullName } from '../gateway/source.js';
import type { ReportPart } from './usage-report.js';

/**
 * What a requester's usage report counts. For a key, that is its own calls. For a group, it is the group's tools,
 * those behind its wrappers, and its servers' sampling.
 */
export function reportPartFor({ caller, view }: Requester, directory: Directory, { wrappers }: Config): ReportPart {
  if (!caller.admin && caller !== LOCAL) return { caller: caller.id };
  const { group, sources } = directory.scope(view);
  if (!group) return {};
  const wrapped = Object.entries(wrappers)
    .flatMap(([name, wrapper]) => (group.matches(name) ? chainsOf(wrapper).flat() : []))
    .flatMap((reference) =>
      directory.toolsCalled(reference).map(({ source, item }) => fullName(source.prefix, item.key)),
    );
  return {
    hasTool: (name) => group.matches(name) || wrapped.includes(name),
    servers: sources.filter(({ isBuiltIn }) => !isBuiltIn).map(({ name }) => name),
  };
}

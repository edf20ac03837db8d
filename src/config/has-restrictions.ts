import type { Config } from './load-config.js';

/** Whether a filter, a rate, a group or a wrapper names anything, and so may name it wrongly. */
export function hasRestrictions({ servers, groups, wrappers, rateLimits, auth }: Config): boolean {
  const maps = [groups, wrappers, rateLimits.tools, rateLimits.servers, rateLimits.callers];
  const filters = servers.flatMap((server) =>
    'launch' in server
      ? [server.include, server.includeTools, server.exclude, server.excludeTools, server.disabledTools]
      : [],
  );
  return maps.some((map) => Object.keys(map).length > 0) || [auth.jwt?.groups, ...filters].some((list) => list?.length);
}

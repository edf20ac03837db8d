import type { Config } from '../config/load-config.js';
import { didYouMean } from '../config/nearest.js';
import { UsageError } from '../config/problems.js';

export function checkServerName(name: string | undefined, { servers }: Config): void {
  const names = servers.map((server) => server.name);
  if (name !== undefined && !names.includes(name))
    throw new UsageError(`There is no server named "${name}".${didYouMean(name, names)}`);
}

export function checkGroupName(name: string | undefined, { groups }: Config): void {
  if (name !== undefined && !Object.hasOwn(groups, name))
    throw new UsageError(`There is no group named "${name}".${didYouMean(name, Object.keys(groups))}`);
}

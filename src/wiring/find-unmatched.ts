import { listKeys } from '../auth/keys.js';
import { toolNamesIn } from '../downstream/catalog/tool-filter.js';
import { ServerSource } from '../downstream/server-source.js';
import { fullName } from '../gateway/source.js';
import { unmatchedNames, type KnownNames, type Unmatched } from '../gateway/unmatched-names.js';
import type { Parts } from './parts.js';

/** Holds a gateway's restrictions against the catalogs that it has now. It starts no server. */
export async function findUnmatched(parts: Parts): Promise<Unmatched[]> {
  const { servers, directory, store } = parts;
  const config = parts.config();
  const own = directory.sources({}).flatMap(({ isBuiltIn, catalog }) => (isBuiltIn ? (catalog?.tools ?? []) : []));
  const known: KnownNames = { servers: new Map(), own: own.map(({ key }) => key) };
  for (const server of servers.servers) {
    const catalog = server instanceof ServerSource && server.status().usable ? server.offered : undefined;
    if (!catalog) continue;
    const prompts = catalog.prompts.map(({ key }) => fullName(server.prefix, key));
    known.servers.set(server.name, {
      tools: directory.spellingsOf(server, toolNamesIn(catalog), config.maxNameLength),
      prompts: prompts.map((name) => ({ written: [name], listed: name })),
    });
  }
  if (Object.keys(config.rateLimits.callers).length > 0)
    known.keys = (await listKeys(store).catch(() => undefined))?.map(({ name }) => name);
  return unmatchedNames(config, known);
}

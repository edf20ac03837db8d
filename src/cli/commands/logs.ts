import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { loadConfig } from '../../config/load-config.js';
import { findLocations } from '../../config/locations.js';
import { ConfigError } from '../../config/problems.js';
import { durable } from '../../store/open-store.js';
import { ServerLogStore, type ServerLogEntry } from '../../store/server-log-store.js';
import { checkServerName } from '../check-names.js';
import { print, warn } from '../output.js';
import type { CommonOptions } from '../program.js';
import { openState } from '../with-state.js';

const POLL = 200;

export default async function logs(
  { config, json, follow, lines }: CommonOptions & { follow?: boolean; lines: number },
  server?: string,
): Promise<void> {
  const locations = findLocations(config, process.env);
  // A gateway outlasts a bad edit of its file, and its logs are then wanted most.
  const loaded = await loadConfig(locations, process.env).catch((error: unknown) => {
    if (!(error instanceof ConfigError) || !existsSync(locations.configFile)) throw error;
    warn(error.message);
  });
  if (loaded) checkServerName(server, loaded);
  const store = await openState(locations);
  const serverLogs = new ServerLogStore(durable(store));
  const show = ({ at, server: name, kind, text }: ServerLogEntry) => {
    const time = new Date(at).toISOString();
    print(
      json
        ? JSON.stringify({ at: time, server: name, kind, text })
        : `${time} [${name}] ${kind === 'state' ? `(${text})` : text}`,
    );
  };

  let entries = await serverLogs.read({ server, limit: Math.max(lines, 1) });
  if (lines > 0) entries.forEach(show);
  for (let after = 0; follow && process.stdout.writable; entries.forEach(show)) {
    after = entries.at(-1)?.id ?? after;
    await sleep(POLL);
    entries = await serverLogs.read({ server, after, limit: 100_000 });
  }
  await store.db.destroy();
}

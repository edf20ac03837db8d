import { createApp } from '../../app.js';
import { howToAddServers } from '../../config/getting-started.js';
import { findLocations } from '../../config/locations.js';
import { ConfigError } from '../../config/problems.js';
import { withStderr, bestOf, type ServerStatus } from '../../downstream/server-status.js';
import type { Store } from '../../store/open-store.js';
import { runningGateways } from '../../store/running-gateways.js';
import { ServerLogStore } from '../../store/server-log-store.js';
import type { GatewayReport } from '../../wiring/gateway-report.js';
import { checkServerName } from '../check-names.js';
import { print, printJson, printTable } from '../output.js';
import type { CommonOptions } from '../program.js';
import { openState } from '../with-state.js';

const HISTORY = 20;

export default async function status({ config, json }: CommonOptions, only?: string): Promise<void> {
  const locations = findLocations(config, process.env);
  const { configFile: file } = locations;
  const app = await createApp({ config, logLevel: 'error' }).catch((error: unknown) => {
    if (error instanceof ConfigError) return error;
    throw error;
  });
  if (app instanceof ConfigError) {
    // A gateway outlasts a bad edit of its file, and can still say what it runs.
    const store = await openState(locations);
    try {
      const running = await runningGateways<GatewayReport>(store.db, file);
      const known = running[0]?.servers;
      if (!known?.some(({ name }) => (only ?? name) === name)) throw app;
      return await show(store, file, known, { json, only });
    } finally {
      await store.db.destroy();
    }
  }
  try {
    // An empty file is a good one to this process, but a gateway that read it with servers keeps those.
    const keepers =
      app.config.servers.length === 0 ? await runningGateways<GatewayReport>(app.parts.store.db, file) : [];
    const kept = keepers.find((each) => each.configFault)?.servers;
    if (!kept?.some(({ name }) => name === only)) checkServerName(only, app.config);
    await show(app.parts.store, file, kept ?? app.parts.servers.status(), { json, only });
  } finally {
    await app.close();
  }
}

async function show(
  { db }: Store,
  file: string,
  known: ServerStatus[],
  { json, only }: { json: boolean | undefined; only: string | undefined },
): Promise<void> {
  const serverLogs = new ServerLogStore(db);
  const running = await runningGateways<GatewayReport>(db, file);
  const live = running.flatMap((gateway) => gateway.servers);
  const chosen = known.filter(({ name }) => (only ?? name) === name);
  const servers = await Promise.all(
    chosen.map(async (resting) => {
      const best = bestOf(live.filter(({ name }) => name === resting.name)) ?? asItEnded(resting);
      const entries = await serverLogs.read({ server: resting.name, kind: 'state', limit: HISTORY });
      return {
        ...withStderr(best, best.stderr ?? []),
        history: entries.map(({ at, text }) => ({ at: new Date(at).toISOString(), event: text })),
      };
    }),
  );
  const gateways = running.map(({ pid, url, role, tunnels = [], configFault }) => ({
    pid,
    url,
    role,
    tunnels,
    configFault,
  }));
  const backends = only === undefined ? (running[0]?.backends ?? []) : [];
  if (json) return printJson({ gateways, servers, backends });

  if (gateways.length === 0) print('No gateway is running on this configuration.');
  for (const { pid, url, role, tunnels, configFault } of gateways) {
    const served = url && (role === 'registry' ? `the registry at ${url}/api` : `${url}/mcp`);
    print(
      `Process ${pid} is serving ${served ?? 'on stdio'}${configFault ? `, with an earlier configuration:\n${configFault}` : ''}`,
    );
    for (const tunnel of tunnels) print(`Its tunnel is at ${tunnel}`);
  }
  print('');
  if (backends.length > 0) {
    printTable(
      ['BACKEND', 'TIER', 'STATE', 'LAST ERROR'],
      backends.map(({ name, tier, state, error }) => [name, tier, state, error ?? '']),
    );
    print('');
  }
  if (servers.length === 0) return print(howToAddServers(file));
  printTable(
    ['SERVER', 'STATE', 'TOOLS', 'REVISION'],
    servers.map(({ name, state, tools, revision }) => [name, state, tools, revision ?? '']),
  );
  for (const { name, error, lastFailure } of servers)
    if (error) print(`\n${name}${lastFailure ? `, at ${lastFailure.at}` : ''}: ${error}`);
  for (const { name, flagged = [] } of servers)
    for (const { tool, reason } of flagged) print(`\n${name}: the tool "${tool}": ${reason}.`);
  if (only !== undefined)
    print(['', ...(servers[0]?.history.map(({ at, event }) => `${at} ${event}`) ?? [])].join('\n'));
}

/** With no gateway running, a server is as its last run left it. */
function asItEnded(server: ServerStatus): ServerStatus {
  return server.lastFailure?.recovered === false ? { ...server, state: 'failed' } : server;
}

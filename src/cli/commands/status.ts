import { createApp, type GatewayReport } from '../../app.js';
import { howToAddServers } from '../../config/getting-started.js';
import { realPath } from '../../config/self-entry.js';
import { bestOf } from '../../downstream/server-status.js';
import { runningGateways } from '../../store/running-gateways.js';
import { withStderr } from '../../tools/server-status-tool.js';
import { checkServerName } from '../check-server-name.js';
import { print, printJson, printTable } from '../output.js';
import type { CommonOptions } from '../program.js';

const HISTORY = 20;

export default async function status({ config, json }: CommonOptions, only?: string): Promise<void> {
  const app = await createApp({ config, logLevel: 'error' });
  try {
    checkServerName(only, app.config);
    const running = await runningGateways<GatewayReport>(app.store.db, realPath(app.config.file));
    const live = running.flatMap((gateway) => gateway.servers);
    const chosen = app.servers.status().filter(({ name }) => (only ?? name) === name);
    const servers = await Promise.all(
      chosen.map(async (resting) => {
        const best = bestOf(live.filter(({ name }) => name === resting.name)) ?? resting;
        const entries = await app.journal.read({ server: resting.name, kind: 'state', limit: HISTORY });
        return {
          ...withStderr(best, best.stderr ?? []),
          history: entries.map(({ at, text }) => ({ at: new Date(at).toISOString(), event: text })),
        };
      }),
    );
    const gateways = running.map(({ pid, url, configFault }) => ({ pid, url, configFault }));
    if (json) return printJson({ gateways, servers });

    if (gateways.length === 0) print('No gateway is running on this configuration.');
    for (const { pid, url, configFault } of gateways) {
      print(
        `Process ${pid} is serving ${url ? `${url}/mcp` : 'on stdio'}${configFault ? `, with an earlier configuration:\n${configFault}` : ''}`,
      );
    }
    print('');
    if (servers.length === 0) return print(howToAddServers(app.config.file));
    printTable(
      ['SERVER', 'STATE', 'TOOLS', 'REVISION'],
      servers.map(({ name, state, tools, revision }) => [name, state, tools, revision ?? '']),
    );
    for (const { name, error } of servers) if (error) print(`\n${name}: ${error}`);
    if (only !== undefined)
      print(['', ...(servers[0]?.history.map(({ at, event }) => `${at} ${event}`) ?? [])].join('\n'));
  } finally {
    await app.close();
  }
}

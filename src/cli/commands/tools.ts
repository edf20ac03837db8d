import { createApp } from '../../app.js';
import { howToAddServers } from '../../config/getting-started.js';
import type { Server } from '../../downstream/server-set.js';
import { ServerSource } from '../../downstream/server-source.js';
import { withStderr } from '../../downstream/server-status.js';
import type { View } from '../../gateway/call.js';
import { within } from '../../lifetime/deadline.js';
import { RawObject } from '../../protocol/raw-object.js';
import { checkGroupName, checkServerName } from '../check-names.js';
import { printJson, printTable, warn } from '../output.js';
import { ownerRequest } from '../owner-request.js';
import type { CommonOptions } from '../program.js';

export default async function tools({ config, json, server, group }: CommonOptions & View): Promise<void> {
  const app = await createApp({ config, logLevel: 'error' });
  try {
    const chosen = app.parts.servers.servers.filter(({ name }) => (server ?? name) === name);
    checkServerName(server, app.config);
    checkGroupName(group, app.config);
    if (chosen.length === 0) warn(howToAddServers(app.config.file));
    await (process.stderr.isTTY ? waitForAll(chosen) : retryFailed(chosen, app.config.limits.listWait));

    const result = await ownerRequest(app, { method: 'tools/list', params: RawObject.EMPTY, view: { server, group } });
    const list = result.get('tools') as { name: string; description?: string }[];
    if (json) printJson({ tools: list });
    else
      printTable(
        ['TOOL', 'DESCRIPTION'],
        list.map(({ name, description = '' }) => [name, description.trim().split('\n', 1)[0] ?? '']),
      );
    for (const each of chosen) explainGaps(each);
  } finally {
    await app.close();
  }
}

/** Someone at a terminal can wait out a first download, which a client's list does not. */
async function waitForAll(servers: readonly Server[]): Promise<void> {
  await Promise.all(
    servers.map(async (server) => {
      const loading = server.catalog
        ? undefined
        : server.sync('call')?.then(
            () => true,
            () => true,
          );
      if (!loading || (await within(2000, loading))) return;
      warn(`Waiting for "${server.name}" to start...`);
      await loading;
    }),
  );
}

/** This process ends with its list, so a server that has been mended would never get the time to show it. */
async function retryFailed(servers: readonly Server[], wait: number): Promise<void> {
  const unknown = servers.filter((each) => each instanceof ServerSource).filter((each) => !each.catalog);
  await Promise.all(unknown.flatMap((server) => (server.hasHung ? [] : within(wait, server.loadCatalog()))));
}

function explainGaps(server: Server): void {
  const status = server.status();
  const { name, usable, state, error, withheld = [], flagged = [] } = withStderr(status, status.stderr ?? []);
  if (!usable && (error || state !== 'disabled'))
    warn(`The tools of "${name}" are missing. ${error ?? 'It is still starting.'}`);
  if (!usable && server instanceof ServerSource && server.hasHung)
    warn('It is no longer waited for. To give it more time: trunkline doctor');
  for (const { tool, reason } of flagged)
    if (!withheld.some((each) => each.name === tool && each.reason === reason))
      warn(`"${tool}" of "${name}": ${reason}.`);
  for (const each of withheld) warn(`"${each.name}" of "${name}" is withheld: ${each.reason}.`);
}

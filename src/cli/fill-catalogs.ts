import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { createApp } from '../app.js';
import { loadConfig } from '../config/load-config.js';
import { findLocations } from '../config/locations.js';
import { ServerSource } from '../downstream/server-source.js';
import { withStderr } from '../downstream/server-status.js';
import { within } from '../lifetime/deadline.js';
import { counted } from '../log/counted.js';
import { printable } from '../log/printable.js';
import { messageOf } from '../text/message-of.js';
import type { Dialogue } from './dialogue.js';

export interface FilledCatalogs {
  started: string[];
  failed: { name: string; error: string }[];
}

/** Time for a first download. A server's own `startupTimeout` counts if it is shorter. */
const LONGEST_WAIT = 30_000;
/** Some servers ask for their roots, or add tools, a moment after their start. */
const SETTLING = 500;

/**
 * Starts each server that has no cached catalog once, so that a host's first start waits for none of them.
 * It never throws: the files have been written by now, and a host can start without the cache.
 */
export async function fillCatalogs(
  configFile: string,
  dialogue: Pick<Dialogue, 'say' | 'progress'>,
  wait = LONGEST_WAIT,
): Promise<FilledCatalogs> {
  if (!existsSync(configFile)) return { started: [], failed: [] };
  try {
    const config = await loadConfig(findLocations(configFile, process.env), process.env);
    const app = await createApp({ config: configFile, given: { ...config, log: { ...config.log, level: 'silent' } } });
    try {
      const unknown = app.parts.servers.servers
        .filter((each) => each instanceof ServerSource)
        .filter((each) => !each.catalog);
      return await startOnce(unknown, dialogue, wait);
    } finally {
      await app.close(0);
    }
  } catch (error) {
    dialogue.say(`The servers were not started, so the first list of their tools may be slow. ${messageOf(error)}`);
    return { started: [], failed: [] };
  }
}

async function startOnce(
  servers: readonly ServerSource[],
  dialogue: Pick<Dialogue, 'say' | 'progress'>,
  wait: number,
): Promise<FilledCatalogs> {
  const outcome: FilledCatalogs = { started: [], failed: [] };
  if (servers.length === 0) return outcome;

  dialogue.say(`Starting ${counted(servers.length, 'server')} once, to learn the tools.`);
  const waiting = new Set(servers.map(({ name }) => name));
  const news = () => `Waiting for ${[...waiting].join(', ')}`;
  const statuses = await dialogue.progress(news(), (update) =>
    Promise.all(
      servers.map(async (server) => {
        await within(wait, server.loadCatalog());
        server.noteSilence();
        if (server.catalog) await sleep(SETTLING);
        waiting.delete(server.name);
        update(news());
        // Taken now, since a server that has failed is soon started again.
        return server.status();
      }),
    ),
  );

  for (const status of statuses) {
    const { name, usable, needsLogin, tools, error = 'It did not start.' } = withStderr(status, status.stderr ?? []);
    if (usable) outcome.started.push(name);
    else outcome.failed.push({ name, error });
    const failure = needsLogin ? `needs a sign-in: trunkline login ${name}` : `failed. ${error}`;
    dialogue.say(printable(`  ${name} ${usable ? `has ${counted(tools, 'tool')}.` : failure}`));
  }
  if (outcome.failed.length > 0)
    dialogue.say('Hosts get the other servers all the same. To try again and see what to fix: trunkline doctor');
  return outcome;
}

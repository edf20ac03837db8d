import { createApp, type App } from '../../app.js';
import { pinChanges } from '../../downstream/catalog/pin-changes.js';
import { durable } from '../../store/open-store.js';
import { messageOf } from '../../text/message-of.js';
import { print, printJson, warn } from '../output.js';
import type { CommonOptions } from '../program.js';

export function diff({ config, json }: CommonOptions, only?: string): Promise<void> {
  return withPins(config, async (app) => {
    const { servers } = app.parts.servers;
    const asking = servers.map(async (server) => {
      if (!('pinsSaved' in server)) return;
      await server
        .sync('call')
        ?.catch((error: unknown) => warn(`${messageOf(error)} What was last seen of it is shown.`));
      await server.pinsSaved();
    });
    await Promise.all(asking);
    const changes = await changesIn(app, only);
    const flags = app.parts.servers
      .status()
      .flatMap(({ name: server, flagged = [] }) =>
        flagged.filter(({ reason }) => reason.includes('hidden')).map((flag) => ({ server, ...flag })),
      );
    if (json)
      return printJson({
        changes: changes.map(({ name, server, tool, patch }) => ({ name, server, tool, diff: patch })),
        flags,
      });
    print(
      changes.length > 0
        ? `${changes.map(({ patch }) => patch).join('\n')}\nTo accept: trunkline pins approve [TOOL or SERVER]`
        : 'No tool has changed.',
    );
    for (const { server, tool, reason } of flags) print(`"${tool}" of "${server}": ${reason}.`);
  });
}

/** It asks no server, so what it approves is what was last seen and shown. */
export function approve({ config, json }: CommonOptions, only?: string): Promise<void> {
  return withPins(config, async (app) => {
    const changes = await changesIn(app, only);
    if (changes.length === 0 && only !== undefined)
      throw new Error(`No change of "${only}" is waiting. See: trunkline pins diff`);
    for (const change of changes) {
      await app.parts.pins.approve(change);
      app.parts.audit.add('pin approved', { tool: change.name });
    }
    const approved = changes.map(({ name }) => name);
    if (json) printJson({ approved });
    else print(approved.length > 0 ? `Approved: ${approved.join(', ')}.` : 'No change is waiting.');
  });
}

async function withPins(config: string | undefined, work: (app: App) => Promise<void>): Promise<void> {
  const app = await createApp({ config, logLevel: 'error' });
  await work(app).finally(() => app.close());
}

async function changesIn({ parts, config }: App, only: string | undefined): ReturnType<typeof pinChanges> {
  durable(parts.store);
  return (await pinChanges(parts.pins, config.servers)).filter(({ name, server }) =>
    [undefined, name, server].includes(only),
  );
}

import { createApp, type App } from '../app.js';
import { OWNER, type View } from '../gateway/call.js';
import { within } from '../lifetime/deadline.js';
import { serveStream, type ServedStream } from '../serve/serve-stream.js';
import type { AppOptions } from '../wiring/foundation.js';
import { warn } from './output.js';
import { untilStopped } from './until-stopped.js';

/** A script that pipes requests in still wants its answers, and a host that has quit does not. */
const DRAIN_AFTER_INPUT = 10_000;
const LAST_WRITES = 5000;

/** Serves the client that started us until it, or a signal, says to stop. `begin` starts the app's work. */
export async function serveStdio(options: AppOptions, view: View, begin: (app: App) => void): Promise<void> {
  const app = await createApp({
    ...options,
    owner: {
      askable: () => client.askable,
      capabilities: () => client.capabilities,
      name: () => client.name,
      era: () => client.era,
    },
  });
  try {
    begin(app);
  } catch (error) {
    await app.close();
    throw error;
  }
  const client: ServedStream = serveStream(
    app.parts.edge,
    { caller: OWNER, view, listener: 'stdio' },
    process.stdin,
    process.stdout,
  );
  if (process.stdin.isTTY)
    warn(
      'Serving MCP on stdin and stdout, for a host such as Claude Desktop. For the other commands: trunkline --help',
    );

  const inputEnded = await Promise.race([client.ended.then(() => true), untilStopped(app)]);
  await app.close(inputEnded ? Math.min(DRAIN_AFTER_INPUT, app.config.limits.drainTimeout) : undefined);
  await within(LAST_WRITES, client.close());
}

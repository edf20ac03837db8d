import { createApp } from '../../app.js';
import { howToAddServers } from '../../config/getting-started.js';
import { OWNER } from '../../gateway/call.js';
import { within } from '../../lifetime/deadline.js';
import { serveStream, type ServedStream } from '../../serve/serve-stream.js';
import { warn } from '../output.js';
import type { CommonOptions } from '../program.js';
import { untilStopped } from '../until-stopped.js';

/** A script that pipes requests in still wants its answers, and a host that has quit does not. */
const DRAIN_AFTER_INPUT = 10_000;
const LAST_WRITES = 5000;

export default async function stdio({ config }: CommonOptions): Promise<void> {
  const app = await createApp({ config, ownerClient: () => client.askable });
  const client: ServedStream = serveStream(app.edge, { caller: OWNER, view: {} }, process.stdin, process.stdout);
  if (app.config.servers.length === 0) warn(howToAddServers(app.config.file));
  if (process.stdin.isTTY)
    warn(
      'Serving MCP on stdin and stdout, for a host such as Claude Desktop. For the other commands: trunkline --help',
    );
  void app.servers.start();

  const inputEnded = await Promise.race([client.ended.then(() => true), untilStopped(app)]);
  await app.close(inputEnded ? Math.min(DRAIN_AFTER_INPUT, app.config.limits.drainTimeout) : undefined);
  await within(LAST_WRITES, client.close());
}

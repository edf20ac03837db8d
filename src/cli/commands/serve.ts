import { createApp, type App } from '../../app.js';
import { howToAddServers } from '../../config/getting-started.js';
import { realPath } from '../../config/self-entry.js';
import { print } from '../output.js';
import type { CommonOptions } from '../program.js';
import { untilStopped } from '../until-stopped.js';

export default async function serve({
  config,
  host,
  port,
}: CommonOptions & { host: string; port: number }): Promise<void> {
  const app = await createApp({ config });
  try {
    const stopped = untilStopped(app);
    const url = await app.listen({ host, port }).catch((error: unknown) => {
      if ((error as NodeJS.ErrnoException).code !== 'EADDRINUSE') throw error;
      throw new Error(`Port ${port} is in use. Stop what is listening there, or choose another with --port.`);
    });
    print(welcome(app, url));
    app.run();
    await stopped;
  } finally {
    await app.close();
  }
}

function welcome({ config, locations }: App, url: string): string {
  const entry = (server: object) => `  ${JSON.stringify({ mcpServers: { trunkline: server } })}`;
  const args = [realPath(process.argv[1] ?? ''), 'stdio', ...(locations.named ? ['--config', config.file] : [])];
  return [
    `Trunkline is serving MCP at ${url}/mcp`,
    '',
    config.servers.length > 0
      ? `Servers: ${config.servers.map(({ name }) => name).join(', ')}`
      : howToAddServers(config.file),
    '',
    'For Claude Code, Cursor or another host that takes a URL, paste:',
    entry({ type: 'http', url: `${url}/mcp` }),
    'For Claude Desktop, paste into claude_desktop_config.json:',
    entry({ command: process.execPath, args }),
    '',
  ].join('\n');
}

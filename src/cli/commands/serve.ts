import { createApp, type App } from '../../app.js';
import { consoleLink } from '../../auth/console-tickets.js';
import { howToAddServers } from '../../config/getting-started.js';
import { realPath } from '../../config/real-path.js';
import type { TunnelConfig } from '../../config/tunnel-schema.js';
import { lastingScript } from '../../hosts/lasting-command.js';
import { isLoopbackName } from '../../protocol/loopback.js';
import type { Role } from '../../wiring/config-source.js';
import type { Listening, Inbound } from '../../wiring/inbound.js';
import { print } from '../output.js';
import type { CommonOptions } from '../program.js';
import { untilStopped } from '../until-stopped.js';

export default async function serve({
  config,
  role,
  ...listening
}: CommonOptions & Listening & { role?: Role }): Promise<void> {
  const app = await createApp({ config, role, isPatient: true });
  try {
    const stopped = untilStopped(app);
    const drawQr = listening.tunnel && process.stdout.isTTY ? (await import('uqr')).renderUnicodeCompact : undefined;
    const inbound = await app
      .listen({
        ...listening,
        onUrl: (...news) => print(tunnelNews(...news, drawQr)),
        onCode: (code) => print(`One-time code for the consent page, good for an hour: ${code}\n`),
      })
      .catch((error: unknown) => {
        const { code, port } = error as NodeJS.ErrnoException & { port?: number };
        if (code !== 'EADDRINUSE') throw error;
        throw new Error(
          `Port ${String(port)} is in use. Stop what is listening there, or choose another${port === listening.port ? ' with --port' : ''}.`,
        );
      });
    print(welcome(app, inbound, { ...listening, role }, await linkFor(app, inbound)));
    if (app.config.publicUrl) inbound.offerCode();
    app.run();
    await stopped;
  } finally {
    await app.close();
  }
}

/** A cluster's output is read by more people than its admins, so there the link is printed only to a terminal. */
async function linkFor({ parts, config }: App, { url }: Inbound): Promise<string | undefined> {
  if (parts.edge.isNode && !process.stdout.isTTY) return undefined;
  return consoleLink(parts.store, config.publicUrl ?? url).catch(() => undefined);
}

function welcome(
  { config, parts: { locations } }: App,
  { url, ssh, auth, authorizedKeys }: Inbound,
  { host, tunnel, role }: Listening & { role: Role | undefined },
  link: string | undefined,
): string {
  const entry = (server: object) => `  ${JSON.stringify({ mcpServers: { trunkline: server } })}`;
  const args = ['stdio', ...(locations.named ? ['--config', config.file] : [])];
  const exposed = !isLoopbackName(host);
  const signIn = link
    ? `Console: ${link}\nThat link signs you in once, within an hour. For another: trunkline console`
    : 'For a link to the console: trunkline console';
  if (role === 'registry') return `Trunkline is serving the registry at ${url}/api\n${signIn}\n`;
  return [
    `Trunkline is serving MCP at ${url}/mcp`,
    signIn,
    config.publicUrl && `Its public URL is ${config.publicUrl}/mcp`,
    (exposed || auth.isRequired) && 'Every caller needs a key, or to sign in. To make one: trunkline key create NAME',
    exposed &&
      !config.http.tls &&
      'This is plain HTTP, so keys can be read on the way. Set http.tls, or put a proxy in front.',
    ssh && `SSH is on port ${ssh.port}, for the keys in ${authorizedKeys}. Its host key is ${ssh.fingerprint}`,
    '',
    config.servers.length > 0
      ? `Servers: ${config.servers.map(({ name }) => name).join(', ')}`
      : howToAddServers(config.file),
    '',
    ...(tunnel
      ? ['Opening the tunnel...']
      : [
          'For Claude Code, Cursor or another host that takes a URL, paste:',
          entry({ type: 'http', url: `${url}/mcp` }),
          'For Claude Desktop, paste into claude_desktop_config.json:',
          entry({ command: process.execPath, args: [scriptToPaste(locations.stateFolder), ...args] }),
        ]),
    '',
  ]
    .filter((line) => typeof line === 'string')
    .join('\n');
}

function scriptToPaste(stateFolder: string): string {
  const { script, restore } = lastingScript(stateFolder);
  try {
    restore();
    return script;
  } catch {
    // A state folder that cannot be written is no reason not to serve.
    return realPath(process.argv[1] ?? '');
  }
}

function tunnelNews(
  url: string,
  earlier: string | undefined,
  { provider, token, type }: TunnelConfig,
  drawQr: ((text: string) => string) | undefined,
): string {
  const address = type === 'tcp' ? url.replace(/^tcp:/, 'ssh:') : `${url}/mcp`;
  return [
    earlier === undefined
      ? `Public URL: ${address}`
      : `The public URL has changed. The old one no longer works, so give your clients this one: ${address}`,
    type !== 'tcp' && drawQr?.(address),
    type !== 'tcp' &&
      address.startsWith('https') &&
      'Add it to Claude as a custom connector, or give it to an agent with a key from: trunkline key create NAME',
    provider === 'pinggy' &&
      !token &&
      'A free Pinggy URL lasts an hour, and then changes. A token in tunnel.token gives a lasting one.',
    '',
  ]
    .filter((line) => typeof line === 'string')
    .join('\n');
}

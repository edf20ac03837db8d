import { UsageError } from '../../config/problems.js';
import type { Prompt } from '../../downstream/sign-in/sign-ins.js';
import { readOAuthOption } from '../oauth-option.js';
import { warn } from '../output.js';
import type { CommonOptions } from '../program.js';
import { serveStdio } from '../serve-stdio.js';

export default async function connect(
  {
    header = [],
    identity,
    hostKey,
    enrol,
    oauth,
  }: CommonOptions & { header?: string[]; identity?: string; hostKey?: string; enrol?: string; oauth?: string },
  address: string,
): Promise<void> {
  const url = URL.parse(address);
  if (!url?.hostname || !['http:', 'https:', 'ssh:'].includes(url.protocol))
    throw new UsageError('The URL must begin http://, https:// or ssh://.');
  const headers = header.map((line) => {
    const [, name, value] = /^([^:\s]+):(.*)$/s.exec(line) ?? [];
    if (name === undefined) throw new UsageError('A header is written "Name: value".');
    return [name, value] as const;
  });
  const enrolled = enrol === undefined ? undefined : await (await import('../enrol.js')).enrol(enrol, identity);
  const ssh = {
    host: url.hostname.replace(/^\[|\]$/g, ''),
    port: url.port || null,
    user: decodeURIComponent(url.username) || null,
    identityFile: enrolled?.identityFile ?? identity ?? null,
    hostKey: hostKey ?? enrolled?.hostKey ?? null,
  };
  const entry =
    url.protocol === 'ssh:'
      ? { ssh }
      : { url: address, headers: Object.fromEntries(headers), ...readOAuthOption(oauth) };

  // A gateway with one server gives a bridge its translation between eras, and its reconnection.
  const inline = { mcpServers: { [url.host]: { ...entry, timeout: 'never', restart: 'always' } } };
  await serveStdio({ inline, prompt }, { server: url.host }, (app) => {
    const [server] = app.config.servers;
    if (server && 'reason' in server) throw new UsageError(server.reason);
    void app.parts.servers.start();
  });
}

const prompt: Prompt = async (launch, parts, signal) => {
  const { signInLocally } = await import('../../downstream/sign-in/local-sign-in.js');
  await signInLocally(launch, parts, { tell: warn, signal });
};

import { once } from 'node:events';
import { appendFileSync } from 'node:fs';
import { get, type IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { stripVTControlCharacters } from 'node:util';
import type { Client, ClientChannel } from 'ssh2';
import type { TunnelConfig } from '../config/tunnel-schema.js';
import { within } from '../lifetime/deadline.js';
import { Redactor } from '../log/redactor.js';
import { asSocket } from '../ssh/as-socket.js';
import { connectSsh } from '../ssh/connect-ssh.js';
import { hostKeyFault, knownKeysOf, typeOf } from '../ssh/known-hosts.js';
import type { SshTarget } from '../ssh/ssh-target.js';
import type { Provider } from './provider.js';

const DEBUGGER_PORT = 4300;
const URL_TRIES = 20;
const ASK_TIMEOUT = 2000;

export function pinggy(config: TunnelConfig, knownHostsFile: string): Provider {
  const { token, type, force, port, hostKey, keepAlive, host = token ? 'pro.pinggy.io' : 'free.pinggy.io' } = config;
  // Any password will do, and none of the user's own keys is offered.
  const target: SshTarget = {
    host,
    port,
    hostKey,
    keepAlive,
    keepAliveCount: 3,
    knownAs: `[${host}]:${port}`.toLowerCase(),
    knownHostsFiles: [knownHostsFile],
    user: [token, type, force && 'force'].filter(Boolean).join('+'),
    password: '0',
    identityFiles: [],
    namedIdentities: true,
    identitiesOnly: true,
    needsOpenSsh: false,
    agent: undefined,
    passphrase: undefined,
    via: undefined,
  };
  /** Pinggy publishes no fingerprint, so its first key is pinned. */
  const verify = (key: Buffer) => {
    const known = knownKeysOf(target);
    if (hostKey || known.length > 0)
      return hostKeyFault(target, known, key)?.replace('ssh-keygen -R', `ssh-keygen -f '${knownHostsFile}' -R`);
    try {
      return void appendFileSync(knownHostsFile, `${target.knownAs} ${typeOf(key)} ${key.toString('base64')}\n`, {
        mode: 0o600,
      });
    } catch {
      return `its host key cannot be saved in ${knownHostsFile}`;
    }
  };

  return {
    name: 'Pinggy',
    bind: { address: 'localhost', port: 0 },
    connect: (signal) => connectSsh(target, { verify, signal }),
    async announce(connection) {
      const { client } = connection;
      const command = optionsOf(config)
        .map((word) => (word.includes(' ') ? `"${word}"` : word))
        .join(' ');
      const session = await new Promise<ClientChannel>((resolve, reject) => {
        const done = (error: Error | undefined, channel: ClientChannel) => (error ? reject(error) : resolve(channel));
        if (command === '') client.shell(false, done);
        else client.exec(command, done);
      });
      const heard = { text: '', ended: false };
      for (const stream of [session, session.stderr])
        stream.on('data', (chunk: Buffer) => (heard.text = (heard.text + chunk.toString()).slice(-8000)));
      // The options hold for as long as the session does.
      session.on('error', () => undefined).once('close', () => ((heard.ended = true), connection.close()));

      for (let tries = 0; tries < URL_TRIES && !heard.ended; tries++) {
        const asked =
          (await within(
            ASK_TIMEOUT,
            askForUrls(client).catch(() => undefined),
          )) ?? [];
        // The last line may still be on its way.
        const printed = stripVTControlCharacters(heard.text).match(/\b(?:https?|tcp|tls):\/\/[\w.:-]+(?=\/?\s)/g) ?? [];
        const urls = (asked.length > 0 ? asked : printed).filter(
          (url) => URL.canParse(url) && !/\/\/(?:dashboard\.|www\.)?pinggy\.io/.test(url),
        );
        if (urls.length > 0)
          return urls
            .map((url) => url.replace(/^tls:/, 'https:').replace(/\/$/, ''))
            .sort((a, b) => Number(b.startsWith('https')) - Number(a.startsWith('https')));
        await sleep(250);
      }
      throw new Error(`it gave no URL. ${Redactor.ending(stripVTControlCharacters(heard.text).trim(), 300)}`);
    },
  };
}

/** A socket to Pinggy's web debugger, which also knows the URLs. */
export function openDebugger(client: Client): Promise<Duplex> {
  return new Promise((resolve, reject) =>
    client.forwardOut('127.0.0.1', 0, 'localhost', DEBUGGER_PORT, (error, channel) =>
      error ? reject(error) : resolve(asSocket(channel, channel, () => channel.close())),
    ),
  );
}

async function askForUrls(client: Client): Promise<string[]> {
  const socket = await openDebugger(client);
  try {
    const request = get({
      host: 'localhost',
      port: DEBUGGER_PORT,
      path: '/urls',
      createConnection: () => socket,
    });
    const [response] = (await once(request, 'response')) as [IncomingMessage];
    request.on('error', () => undefined);
    return ((await json(response)) as { urls: unknown[] }).urls.filter((url) => typeof url === 'string');
  } finally {
    socket.destroy();
  }
}

function optionsOf({ type, httpsOnly, allowAddresses, keys = [], basicAuth = {}, headers }: TunnelConfig): string[] {
  const ranges = allowAddresses?.map((range) =>
    range.includes('/') ? range : `${range}/${range.includes(':') ? 128 : 32}`,
  );
  const allow = ranges ? [`w:${ranges.join(',')}`] : [];
  if (type !== 'http') return allow;
  const pairs = (letter: string, values: Record<string, string>) =>
    Object.entries(values).map(([name, value]) => `${letter}:${name}:${value}`);
  return [
    ...(httpsOnly ? ['x:https'] : []),
    'x:xff',
    ...allow,
    ...keys.map((key) => `k:${key}`),
    ...pairs('b', basicAuth),
    ...(keys.length + Object.keys(basicAuth).length > 0 ? ['x:passpreflight'] : []),
    ...pairs('a', headers.add),
    ...pairs('u', headers.replace),
    ...headers.remove.map((name) => `r:${name}`),
  ];
}

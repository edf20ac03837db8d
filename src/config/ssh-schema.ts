import * as z from 'zod/mini';
import { duration, optional, required, setting, whole, word } from './fields.js';

/** These reach a ProxyCommand's shell and OpenSSH's command line, so they hold nothing that either acts on. */
const HOST = /^(?!-)[\w.:%+-]+$/;
const USER = /^(?!-)[\w.@+\\-]+$/;

const sshFields = {
  user: optional(
    z.string().check(z.regex(USER, 'Expected a user name.')),
    'Default: from ~/.ssh/config, else your own.',
  ),
  port: optional(whole(1, 65_535), 'Default: from ~/.ssh/config, else 22.'),
  identityFile: optional(word, 'A private key. Default: from ~/.ssh/config, the agent, and the usual files.'),
  passphrase: optional(word, 'For an encrypted key that is not in the agent.'),
  password: optional(word, 'For a host that takes one.'),
  knownHostsFile: optional(word, 'Default: from ~/.ssh/config, else ~/.ssh/known_hosts.'),
  hostKey: optional(
    z.string().check(z.regex(/^SHA256:[A-Za-z0-9+/]{43}=?$/, 'Expected a fingerprint, SHA256:...')),
    "The fingerprint of the host's key, in place of known_hosts.",
  ),
  configFile: optional(word, 'Default: ~/.ssh/config.'),
  proxyJump: optional(word, 'Hosts to go through, as for ssh -J.'),
  keepAlive: optional(duration, 'How often the connection is checked. Default: from ~/.ssh/config, else 10s.'),
  keepAliveCount: optional(whole(1), 'Missed checks that end it. Default: from ~/.ssh/config, else 3.'),
};

const settings = z.object({
  host: required(
    z.string().check(z.regex(HOST, 'Expected a host name, an address or an alias.')),
    'A host name, or an alias from ~/.ssh/config.',
  ),
  ...sshFields,
  client: setting(
    z.enum(['auto', 'builtin', 'system']),
    'auto',
    '`system` uses your OpenSSH. `auto` does so for certificates and hardware keys.',
  ),
  shell: setting(z.enum(['sh', 'none']), 'sh', '`none` is for a host with no POSIX shell, or with a forced command.'),
});

export type SshSettings = z.output<typeof settings>;

/** `[user@]host[:port]`, with or without `ssh://`. */
export function parseDestination(text: string): Pick<SshSettings, 'host' | 'user' | 'port'> | undefined {
  const [, user, bracketed, plain, port] =
    /^(?:ssh:\/\/)?(?:(.+)@)?(?:\[(.+)\]|([^:]+))(?::(\d+))?\/?$/.exec(text) ?? [];
  const host = bracketed ?? plain?.replace(/\/$/, '');
  if (host === undefined || !HOST.test(host) || !USER.test(user ?? '_') || Number(port ?? 1) > 65_535) return undefined;
  return { host, user, port: port === undefined ? undefined : Number(port) };
}

export const sshSchema = z.pipe(
  z.union([z.string(), settings], { error: 'Expected user@host, or keys with values such as "host".' }),
  z.transform((value, context): SshSettings => {
    if (typeof value !== 'string') return value;
    const destination = parseDestination(value);
    if (!destination) context.issues.push({ code: 'custom', message: 'Expected [user@]host[:port].', input: value });
    return { host: '', ...destination, client: 'auto', shell: 'sh' };
  }),
);

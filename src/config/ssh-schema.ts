import * as z from 'zod/mini';
import { duration, optional, required, setting, whole, word } from './fields.js';

/** These reach a ProxyCommand's shell and OpenSSH's command line, so they hold nothing that either acts on. */
const HOST = /^(?!-)[\w.:%+-]+$/;
const USER = /^(?!-)[\w.@+\\-]+$/;

const sshFields = {
  user: optional(
    z.string().check(z.regex(USER, 'Expected a user name.')),
    'The user to sign in as. Default: from `~/.ssh/config`, or else your own name.',
  ),
  port: optional(whole(1, 65_535), 'The SSH port. Default: from `~/.ssh/config`, or else 22.'),
  identityFile: optional(word, 'The private key file. Default: from `~/.ssh/config`, the agent and the usual files.'),
  passphrase: optional(word, 'The passphrase of an encrypted key that is not in the agent.'),
  password: optional(word, 'The password, for a machine that accepts one.'),
  knownHostsFile: optional(
    word,
    'The file of trusted host keys. Default: from `~/.ssh/config`, or else `~/.ssh/known_hosts`.',
  ),
  hostKey: optional(
    z.string().check(z.regex(/^SHA256:[A-Za-z0-9+/]{43}=?$/, 'Expected a fingerprint, SHA256:...')),
    "The `SHA256:` fingerprint of the machine's host key. It is used in place of `known_hosts`.",
  ),
  configFile: optional(word, 'The OpenSSH configuration file to read. Default: `~/.ssh/config`.'),
  proxyJump: optional(word, 'The jump hosts to connect through, as for `ssh -J`.'),
  keepAlive: optional(duration, 'How often the connection is checked. Default: from `~/.ssh/config`, or else 10s.'),
  keepAliveCount: optional(
    whole(1),
    'How many missed checks end the connection. Default: from `~/.ssh/config`, or else 3.',
  ),
};

const settings = z.object({
  host: required(
    z.string().check(z.regex(HOST, 'Expected a host name, an address or an alias.')),
    'A host name, an address, or an alias from `~/.ssh/config`.',
  ),
  ...sshFields,
  client: setting(
    z.enum(['auto', 'builtin', 'system']),
    'auto',
    'Which SSH client to use. `system` is your own OpenSSH. `auto` uses that for certificates and hardware keys, and the built-in client otherwise.',
  ),
  shell: setting(
    z.enum(['sh', 'none']),
    'sh',
    'The remote shell that starts the command. Use `none` for a machine with no POSIX shell, or with a forced command.',
  ),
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

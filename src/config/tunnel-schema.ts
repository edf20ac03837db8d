import * as z from 'zod/mini';
import { addressRanges, publicUrl, tlsFiles } from './access-schema.js';
import { duration, oneOrMany, optional, setting, text, whole, word } from './fields.js';
import { sshSchema } from './ssh-schema.js';

const ROUTE_FAMILIES = [
  'mcp',
  'oauth',
  'files',
  'models',
  'reports',
  'health',
  'enrolment',
  'console',
  'api',
  'metrics',
] as const;
export type RouteFamily = (typeof ROUTE_FAMILIES)[number];

/** Each becomes part of one word of Pinggy's command, where these characters would end it. */
const part = z
  .string()
  .check(z.regex(/^[^\s"'\\:,+]+$/, 'Expected text with no spaces, quotes, colons, commas or "+".'));
const headers = z.record(
  part,
  z.pipe(text, z.string().check(z.regex(/^[^"\\\p{Cc}]*$/u, 'Expected text with no quotes or line breaks.'))),
);

const tunnel = z
  .object({
    provider: setting(
      z.enum(['pinggy', 'ssh']),
      'pinggy',
      'Who provides the tunnel: the Pinggy service, or with `ssh` a machine of your own.',
    ),
    type: setting(
      z.enum(['http', 'tls', 'tcp']),
      'http',
      'What the tunnel carries. With `http`, the provider can read all traffic. With `tls`, Trunkline terminates TLS itself, so the provider cannot. `tcp` leads to the SSH listener.',
    ),
    tls: optional(tlsFiles, 'The certificate and key for `type: tls`.'),
    url: optional(
      publicUrl,
      "The tunnel's public URL: a custom domain at Pinggy, or the URL of your own machine. Default: the URL that the provider gives.",
    ),
    expose: setting(
      z.array(z.enum(ROUTE_FAMILIES)),
      ['mcp', 'oauth', 'files'],
      'The routes that can be reached through the tunnel.',
    ),
    maxConnections: setting(whole(1), 2000, 'The most connections that may be open through the tunnel at once.'),

    token: optional(part, 'Your Pinggy token. With it, the URL does not change every hour.'),
    host: optional(word, "Pinggy's SSH server. Default: `free.pinggy.io`, or `pro.pinggy.io` with a token."),
    port: setting(whole(1, 65_535), 443, "Pinggy's SSH port."),
    hostKey: optional(word, "The fingerprint of Pinggy's host key. Default: the first key that Trunkline sees."),
    keepAlive: setting(duration, '10s', 'How often the connection to Pinggy is checked.'),
    force: setting(z.boolean(), false, 'Whether to take the token over from another tunnel that is using it.'),
    httpsOnly: setting(z.boolean(), true, 'Whether Pinggy redirects HTTP to HTTPS.'),
    allowAddresses: optional(
      addressRanges.check(z.minLength(1, 'Must not be empty.')),
      'The only IP addresses and ranges that Pinggy lets through.',
    ),
    keys: optional(
      z.array(part),
      'Bearer keys that Pinggy itself asks for. They use the `Authorization` header, so OAuth sign-in cannot work.',
    ),
    basicAuth: optional(
      z.record(part, part),
      'Users and passwords that Pinggy itself asks for. They use the `Authorization` header, so OAuth sign-in cannot work.',
    ),
    headers: setting(
      z.object({
        add: setting(headers, {}, 'The headers to add, by name.'),
        replace: setting(headers, {}, 'The headers to replace, by name.'),
        remove: setting(z.array(part), [], 'The names of the headers to remove.'),
      }),
      {},
      'The headers that Pinggy changes in each request.',
    ),
    debugger: optional(
      whole(1, 65_535),
      "A loopback port for Pinggy's web debugger. It shows callers' tokens to every program on this machine.",
    ),

    ssh: optional(sshSchema, 'Your own machine, for `provider: ssh`.'),
    bindAddress: setting(word, 'localhost', 'The address that your machine listens on, for `provider: ssh`.'),
    remotePort: setting(
      whole(0, 65_535),
      8420,
      'The port that your machine listens on, for `provider: ssh`. With 0, that machine chooses one.',
    ),
  })
  .check(
    z.refine(
      ({ provider, ssh }) => (provider === 'ssh') === (ssh !== undefined),
      '"provider: ssh" and the key "ssh" go together.',
    ),
    z.refine(({ type, tls }) => (type === 'tls') === (tls !== undefined), '"type: tls" and the key "tls" go together.'),
    z.refine(
      ({ provider, type, keys, basicAuth, allowAddresses }) =>
        !((keys ?? basicAuth) && (provider === 'ssh' || type !== 'http')) && !(allowAddresses && provider === 'ssh'),
      '"keys" and "basicAuth" are for Pinggy\'s http type, and "allowAddresses" for Pinggy. Nothing would enforce them here.',
    ),
  );

export const tunnelsSchema = oneOrMany(tunnel);
export type TunnelConfig = z.output<typeof tunnel>;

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
    provider: setting(z.enum(['pinggy', 'ssh']), 'pinggy', '`ssh` is a reverse tunnel to a host of your own.'),
    type: setting(
      z.enum(['http', 'tls', 'tcp']),
      'http',
      '`tls` ends here, with your certificate. `tcp` leads to the SSH listener.',
    ),
    tls: optional(tlsFiles, 'For the type `tls`.'),
    url: optional(publicUrl, "Its public URL: a custom domain at Pinggy, or your host's."),
    expose: setting(z.array(z.enum(ROUTE_FAMILIES)), ['mcp', 'oauth', 'files'], 'The routes that it leads to.'),
    maxConnections: setting(whole(1), 2000, 'How many connections may be open through it at once.'),

    token: optional(part, "Pinggy's token, which gives a lasting URL."),
    host: optional(word, 'Default: free.pinggy.io, or with a token pro.pinggy.io.'),
    port: setting(whole(1, 65_535), 443, "Pinggy's SSH port."),
    hostKey: optional(word, "The fingerprint of Pinggy's key. Default: the first that is seen."),
    keepAlive: setting(duration, '10s', 'How often the connection to Pinggy is checked.'),
    force: setting(z.boolean(), false, 'Take the token over from a tunnel that is using it.'),
    httpsOnly: setting(z.boolean(), true, 'Have Pinggy redirect HTTP to HTTPS.'),
    allowAddresses: optional(
      addressRanges.check(z.minLength(1, 'Must not be empty.')),
      'The only addresses that Pinggy lets through.',
    ),
    keys: optional(z.array(part), 'Bearer keys that Pinggy asks for. They rule out OAuth.'),
    basicAuth: optional(z.record(part, part), 'Users and passwords that Pinggy asks for. They rule out OAuth.'),
    headers: setting(
      z.object({
        add: setting(headers, {}, 'By name.'),
        replace: setting(headers, {}, 'By name.'),
        remove: setting(z.array(part), [], 'Names.'),
      }),
      {},
      'What Pinggy changes in each request.',
    ),
    debugger: optional(whole(1, 65_535), "A loopback port for Pinggy's web debugger."),

    ssh: optional(sshSchema, 'The host, for the provider `ssh`.'),
    bindAddress: setting(word, 'localhost', 'Where that host listens.'),
    remotePort: setting(whole(0, 65_535), 8420, 'Its port. 0 lets the host choose.'),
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

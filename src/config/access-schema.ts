import { isIP } from 'node:net';
import * as z from 'zod/mini';
import { duration, optional, required, setting, webUrl, whole, word, words } from './fields.js';

export const addressRanges = z.array(
  word.check(
    z.refine((text) => {
      const [, address = '', bits = '0'] = /^([^/]+)(?:\/(\d+))?$/.exec(text) ?? [];
      return isIP(address) !== 0 && Number(bits) <= (isIP(address) === 4 ? 32 : 128);
    }, 'Expected an IP address, or a range such as 10.0.0.0/8.'),
  ),
);

export const tlsFiles = z.object({
  cert: required(word, 'The certificate chain, in PEM.'),
  key: required(word, 'Its private key, in PEM.'),
});

export const publicUrl = z.pipe(
  webUrl.check(
    z.refine(
      (text) => URL.parse(text)?.href === `${String(URL.parse(text)?.origin)}/`,
      'Expected a URL with no path, such as https://mcp.example.com.',
    ),
  ),
  z.transform((text) => new URL(text).origin),
);

/** Keys that came over plain HTTP could be anyone's. */
const keysUrl = webUrl.check(
  z.regex(/^https:|^http:\/\/(?:localhost|127\.0\.0\.1|\[::1\])[:/]/i, 'Expected an https:// URL.'),
);

export const authSchema = z.object({
  required: optional(
    z.boolean(),
    'Whether local callers need a key too. Default: only with publicUrl, trusted proxies, store or redis.',
  ),
  allowAddresses: optional(addressRanges, 'The only addresses that callers from elsewhere may have.'),
  oauth: setting(
    z.object({
      enabled: setting(z.boolean(), true, 'Whether clients may sign in by OAuth, with your consent.'),
      accessTtl: setting(duration, '24h', 'How long an access token lasts.'),
      refreshTtl: setting(duration, '90d', 'How long a client may stay away and still not sign in again.'),
    }),
    {},
    'Our own authorization server.',
  ),
  jwt: optional(
    z.object({
      issuer: required(word, 'The `iss` of its tokens.'),
      audience: required(word, 'The `aud` that means this gateway.'),
      jwksUrl: required(keysUrl, 'Where its public keys are.'),
      subjects: optional(words, 'Globs for the `sub` of those who may call. Default: all.'),
      groups: optional(words, 'The groups that they may use. Default: everything.'),
    }),
    "Accept an identity provider's tokens.",
  ),
});

const rates = z.record(z.string(), whole(1));

export const rateLimitsSchema = z.object({
  address: optional(whole(1), 'HTTP requests a minute from one address elsewhere.'),
  callers: setting(rates, {}, 'Calls a minute by each caller, by name. `*` is every other, each on its own.'),
  servers: setting(rates, {}, 'Calls a minute to each server, likewise.'),
  tools: setting(rates, {}, 'Calls a minute to each tool, by a glob on its full name.'),
  failedSignIns: setting(whole(1), 30, 'Wrong keys or codes a minute from one address.'),
  registrations: setting(
    whole(1),
    20,
    'OAuth registrations, sign-in pages and SSH enrolments a minute from one address.',
  ),
});

export const sshServerSchema = z.object({
  authorizedKeys: setting(word, 'authorized_keys', "The keys that may call, in OpenSSH's format."),
  allowSha1: setting(
    z.boolean(),
    false,
    'Whether to accept SHA-1 signatures, which only old clients and DSA keys make.',
  ),
  enrolment: setting(z.boolean(), false, 'Whether to serve the routes by which a new key asks to be let in.'),
});

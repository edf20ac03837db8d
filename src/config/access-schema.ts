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
  cert: required(word, 'A PEM file with the certificate chain.'),
  key: required(word, "A PEM file with the certificate's private key."),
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
    'Whether callers on this machine need a key too. Without one, every local program can call your tools. Default: `true` with `publicUrl`, `http.trustedProxies`, `store` or `redis`, or else `false`.',
  ),
  allowAddresses: optional(
    addressRanges,
    'The only IP addresses and ranges from which other machines may call. Default: any address.',
  ),
  oauth: setting(
    z.object({
      enabled: setting(z.boolean(), true, 'Whether clients may sign in by OAuth, with your consent.'),
      accessTtl: setting(duration, '24h', 'How long an access token lasts.'),
      refreshTtl: setting(
        duration,
        '90d',
        'How long a refresh token lasts. A client that stays away for longer must sign in again.',
      ),
    }),
    {},
    "Trunkline's own OAuth authorization server.",
  ),
  jwt: optional(
    z.object({
      issuer: required(word, 'The `iss` claim that a token must have.'),
      audience: required(word, 'The `aud` claim that a token must have.'),
      jwksUrl: required(keysUrl, "The URL of the identity provider's public keys."),
      subjects: optional(words, 'Globs for the `sub` claims that may call. Default: everyone who has a valid token.'),
      groups: optional(words, 'The groups that these callers may use. Default: every tool.'),
    }),
    'An identity provider whose tokens are accepted in place of keys.',
  ),
});

const rates = z.record(z.string(), whole(1));

export const rateLimitsSchema = z.object({
  address: optional(whole(1), 'The most HTTP requests a minute from one address that is not local.'),
  callers: setting(
    rates,
    {},
    'The most calls a minute for each caller, by name. `*` gives the same limit to each caller that is not named.',
  ),
  servers: setting(
    rates,
    {},
    'The most calls a minute to each server, by name. `*` gives the same limit to each server that is not named.',
  ),
  tools: setting(rates, {}, 'The most calls a minute to each tool, by a glob on its full name.'),
  failedSignIns: setting(whole(1), 30, 'The most wrong keys or codes a minute from one address.'),
  registrations: setting(
    whole(1),
    20,
    'The most OAuth registrations, sign-in pages and SSH enrolments a minute from one address.',
  ),
});

export const sshServerSchema = z.object({
  authorizedKeys: setting(
    word,
    'authorized_keys',
    "The file of public keys that may call, in OpenSSH's `authorized_keys` format.",
  ),
  allowSha1: setting(
    z.boolean(),
    false,
    'Whether to accept SHA-1 signatures, which only old clients and DSA keys make.',
  ),
  enrolment: setting(
    z.boolean(),
    false,
    'Whether to serve the HTTP routes through which a client asks to enrol its SSH key.',
  ),
});

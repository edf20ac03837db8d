import * as z from 'zod/mini';
import { isLoopbackName } from '../protocol/loopback.js';
import { isRecord } from '../protocol/raw-object.js';
import { optional, text, webUrl, whole, word, words } from './fields.js';

const loopbackUrl = z.string().check(
  z.refine((value) => {
    const url = URL.parse(value);
    return url?.protocol === 'http:' && isLoopbackName(url.hostname);
  }, 'Expected a URL such as http://localhost:7777/callback.'),
);

const settings = z.object({
  grant: optional(
    z.enum(['authorization_code', 'client_credentials']),
    'With client_credentials, nobody signs in. Default: authorization_code.',
  ),
  clientId: optional(text, 'A client that you have registered. Default: Trunkline registers itself.'),
  clientSecret: optional(word, "That client's secret."),
  privateKey: optional(word, "That client's private key, as PEM, for private_key_jwt."),
  algorithm: optional(word, 'What `privateKey` signs with. Default: RS256 for an RSA key, else ES256.'),
  issuer: optional(webUrl, 'The only authorization server to use. Default: the one that the server names.'),
  clientMetadataUrl: optional(webUrl, 'A client metadata document of yours, whose address is the client id.'),
  scopes: optional(words, 'The scopes to ask for. Default: those that the server names.'),
  callbackPort: optional(whole(1, 65_535), 'Come back to http://localhost:PORT/callback. Default: any free port.'),
  redirectUri: optional(loopbackUrl, 'Come back to exactly this address on this machine.'),
});

export const oauthSchema = z.union([settings, z.literal(false)], { error: 'Expected keys with values, or false.' });

export type OAuthSettings = z.output<typeof settings>;

/** An entry's sign-in settings in our own keys. Hosts keep much else there, so whatever does not fit is left out. */
export function translateOAuth({ url, headers, oauth, auth }: Record<string, unknown>): object | false | undefined {
  const hasOwnCredentials = isRecord(headers) && Object.keys(headers).some((name) => /^authorization$/i.test(name));
  if (!url || hasOwnCredentials) return undefined;
  const written = oauth ?? (isRecord(auth) && 'CLIENT_ID' in auth ? auth : undefined);
  if (!isRecord(written)) return written === false ? false : undefined;
  if (written.enabled === false) return false;

  const scopes = written.scopes ?? written.scope;
  const ours: Record<string, unknown> = {
    ...written,
    clientId: written.clientId ?? written.CLIENT_ID,
    clientSecret: written.clientSecret ?? written.CLIENT_SECRET,
    scopes: typeof scopes === 'string' ? [scopes] : scopes,
  };
  const fitting = Object.entries(settings.shape).flatMap(([key, field]) => {
    const value = ours[key];
    if (value === undefined || value === '') return [];
    const isReference = key !== 'scopes' && typeof value === 'string' && value.includes('${');
    return isReference || z.safeParse(field, value).success ? [[key, value] as const] : [];
  });
  return Object.fromEntries(fitting);
}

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

/** The sign-in's safety rests on these. */
const RESERVED_PARAMS = [
  'response_type',
  'client_id',
  'client_secret',
  'redirect_uri',
  'state',
  'code_challenge',
  'code_challenge_method',
];

const RESOURCE_FAULT = 'Expected false, or a URI such as https://api.example.com.';
const resource = z.union([z.boolean(), z.string().check(z.refine((value) => URL.canParse(value), RESOURCE_FAULT))], {
  error: RESOURCE_FAULT,
});

const settings = z.object({
  grant: optional(
    z.enum(['authorization_code', 'client_credentials']),
    'The OAuth grant. With `client_credentials`, no person has to sign in. Default: `authorization_code`.',
  ),
  clientId: optional(text, 'The id of an OAuth client that you have registered. Default: Trunkline registers itself.'),
  clientSecret: optional(word, 'The secret of the client in `clientId`.'),
  privateKey: optional(word, 'The private key of the client in `clientId`, as PEM, for `private_key_jwt`.'),
  algorithm: optional(
    word,
    'The algorithm that `privateKey` signs with. Default: RS256 for an RSA key, or else ES256.',
  ),
  issuer: optional(webUrl, 'The only authorization server to use. Default: the one that the server names.'),
  clientMetadataUrl: optional(
    webUrl,
    'The URL of your own client metadata document. That URL is used as the client id.',
  ),
  scopes: optional(words, 'The scopes to ask for. Default: those that the server names.'),
  resource: optional(resource, 'The `resource` parameter to send, or false for none. Default: what the server names.'),
  authorizationParams: optional(
    z.record(z.string(), text),
    "More parameters for the sign-in page's address, such as `access_type: offline`.",
  ),
  callbackPort: optional(
    whole(1, 65_535),
    'The port of the redirect URI, `http://localhost:PORT/callback`. Default: any free port.',
  ),
  redirectUri: optional(loopbackUrl, 'The exact redirect URI to use. It must be on this machine.'),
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
  const params = written.authorizationParams;
  const ours: Record<string, unknown> = {
    ...written,
    clientId: written.clientId ?? written.CLIENT_ID,
    clientSecret: written.clientSecret ?? written.CLIENT_SECRET,
    scopes: typeof scopes === 'string' ? [scopes] : scopes,
    authorizationParams: isRecord(params)
      ? Object.fromEntries(Object.entries(params).filter(([name, value]) => !paramFault(name, value)))
      : undefined,
  };
  const fitting = Object.entries(settings.shape).flatMap(([key, field]) => {
    const value = ours[key];
    if (value === undefined || value === '') return [];
    return (key !== 'scopes' && isReference(value)) || z.safeParse(field, value).success ? [[key, value] as const] : [];
  });
  return Object.fromEntries(fitting);
}

/** What `translateOAuth` leaves out of the keys that hosts do not have, for a warning. */
export function ignoredOAuthValues({ oauth }: Record<string, unknown>): { key: string[]; message: string }[] {
  if (!isRecord(oauth)) return [];
  const faults: { key: string[]; message: string }[] = [];
  const add = (key: string[], fault: string) => faults.push({ key: ['oauth', ...key], message: `Ignored. ${fault}` });
  const written = oauth.resource ?? true;
  if (!isReference(written) && !z.safeParse(resource, written).success) add(['resource'], RESOURCE_FAULT);

  const params = oauth.authorizationParams ?? {};
  if (!isRecord(params)) add(['authorizationParams'], 'Expected keys with values, such as { access_type: offline }.');
  for (const [name, value] of isRecord(params) ? Object.entries(params) : []) {
    const fault = paramFault(name, value);
    if (fault) add(['authorizationParams', name], fault);
  }
  return faults;
}

function paramFault(name: string, value: unknown): string | undefined {
  if (name === 'scope') return 'Put scopes in "oauth.scopes".';
  if (name === 'resource') return 'Put it in "oauth.resource".';
  if (RESERVED_PARAMS.includes(name)) return 'Trunkline sets this parameter itself.';
  return z.safeParse(text, value).success ? undefined : 'Expected text.';
}

function isReference(value: unknown): boolean {
  return typeof value === 'string' && value.includes('${');
}

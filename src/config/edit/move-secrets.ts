import { isDeepStrictEqual } from 'node:util';
import { valueAt } from '../../protocol/loose-values.js';
import type { ConfigDraft } from './config-draft.js';
import { replaceSecrets } from './replace-secrets.js';

const PLACES = [
  'env',
  'headers',
  'oauth',
  'args',
  'url',
  'params',
  'ssh.password',
  'ssh.passphrase',
  'openapi.credentials',
  'openapi.baseUrl',
];
/** These hold an address, or else settings or a whole document, whose examples are no secrets. */
const ADDRESSES = ['openapi', 'openapi.document'];
/** Shorter values, such as `basic` for `AUTH`, are settings. */
const SHORTEST_SECRET = 6;

export function hasPlainSecrets(draft: ConfigDraft, server: string): boolean {
  return changesOf(draft, server, () => '').length > 0;
}

/** Puts a reference to the secret store in the place of each secret in a server's entry. */
export function moveSecrets(draft: ConfigDraft, server: string): void {
  const keep = (secret: string, name: string) => draft.keepSecret(`${server}.${name.replace(/^--/, '')}`, secret);
  for (const { path, value } of changesOf(draft, server, keep)) draft.set(path, value);
}

function changesOf(draft: ConfigDraft, server: string, replace: (secret: string, name: string) => string) {
  const values = draft.values;
  const entry = draft.pathOf(server);
  return [...PLACES, ...ADDRESSES].flatMap((place) => {
    const path = [...entry, ...place.split('.')];
    const before = valueAt(values, path);
    if (ADDRESSES.includes(place) && typeof before !== 'string') return [];
    const value = replaceSecrets(before, path.at(-1) ?? '', (secret, name) =>
      secret.length < SHORTEST_SECRET ? secret : replace(secret, name),
    );
    return isDeepStrictEqual(before, value) ? [] : { path, value };
  });
}

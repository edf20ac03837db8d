import { randomBytes } from 'node:crypto';
import type { OAuthRegisteredClientsStore } from '@modelcontextprotocol/sdk/server/auth/clients.js';
import { CustomOAuthError, InvalidClientError } from '@modelcontextprotocol/sdk/server/auth/errors.js';
import type { OAuthClientInformationFull as Client } from '@modelcontextprotocol/sdk/shared/auth.js';
import QuickLRU from 'quick-lru';
import * as z from 'zod/mini';
import { isLoopbackName } from '../../protocol/loopback.js';
import type { Sealer } from '../../store/sealer.js';
import { fetchClientDocument } from './client-document.js';

/** The id travels in a URL. */
const LONGEST_ID = 2000;

export const AUTH_METHODS = ['none', 'client_secret_post', 'client_secret_basic'];
export const GRANT_TYPES = ['authorization_code', 'refresh_token'];

const namesDocument = (id: string) => id.startsWith('https://') && id.length <= LONGEST_ID;
const badRedirect = (why: string) => new CustomOAuthError('invalid_redirect_uri', why);

/** A code may go to an HTTPS site, to this user's own machine, or to an app's own scheme. */
export function isSafeRedirect(uri: string): boolean {
  const url = URL.parse(uri);
  if (!url || uri.includes('#') || url.username || url.password) return false;
  return url.protocol === 'http:'
    ? isLoopbackName(url.hostname)
    : !/^(?:javascript|data|vbscript|file|blob|about|ftp|wss?):$/.test(url.protocol);
}

const redirectUris = z.array(z.string().check(z.refine(isSafeRedirect))).check(z.minLength(1));
const clientDocument = z
  .object({
    client_id: z.string(),
    client_name: z.string(),
    redirect_uris: redirectUris,
    token_endpoint_auth_method: z._default(z.string(), 'none'),
    token_endpoint_auth_methods_supported: z._default(z.array(z.string()), []),
  })
  // ChatGPT names a method that it prefers, and lists the others that it can use.
  .check(
    z.refine((given) =>
      [given.token_endpoint_auth_method, ...given.token_endpoint_auth_methods_supported].includes('none'),
    ),
  );

/** OAuth clients. A registered one's id is its own signed metadata, so registering stores nothing. */
export class Clients implements OAuthRegisteredClientsStore {
  readonly #documents = new QuickLRU<string, Client>({ maxSize: 100, maxAge: 600_000 });

  /**
   * For `/token` and `/revoke`, which fetch no document. A grant names its client, and a client that
   * heard `invalid_client` because its site was down for a moment would throw its tokens away.
   */
  readonly returning: OAuthRegisteredClientsStore = {
    getClient: (id) => (namesDocument(id) ? { client_id: id, redirect_uris: [] } : this.#registered(id)),
  };

  constructor(
    private readonly sealer: Sealer,
    private readonly fetchDocument: (url: string) => Promise<unknown> = fetchClientDocument,
  ) {}

  registerClient(client: Omit<Client, 'client_id' | 'client_id_issued_at'>): Client {
    const { client_name: name, redirect_uris: uris, client_secret: secret } = client;
    if (!z.safeParse(redirectUris, uris).success)
      throw badRedirect("redirect_uris must be https, http on loopback, or an app's own scheme.");
    const id = this.sealer.sign([name?.slice(0, 100), uris, Boolean(secret), randomBytes(6).toString('hex')]);
    if (id.length > LONGEST_ID) throw badRedirect('redirect_uris are too long.');
    // RFC 7591: the answer says what was registered, which need not be what was asked for.
    const method = AUTH_METHODS.find((each) => each === client.token_endpoint_auth_method) ?? 'client_secret_post';
    return {
      ...client,
      ...this.#registered(id),
      token_endpoint_auth_method: method,
      grant_types: GRANT_TYPES,
      response_types: ['code'],
      client_id: id,
      client_id_issued_at: Math.floor(Date.now() / 1000),
    };
  }

  async getClient(id: string): Promise<Client | undefined> {
    if (!namesDocument(id)) return this.#registered(id);
    const known = this.#documents.get(id);
    if (known) return known;
    // One answer for every failure, so that nobody learns from us what is at an address.
    const document = z.safeParse(clientDocument, await this.fetchDocument(id).catch(() => undefined)).data;
    if (document?.client_id !== id)
      throw new InvalidClientError('There is no valid client metadata document at this public HTTPS URL.');
    this.#documents.set(id, document);
    return document;
  }

  #registered(id: string): Client | undefined {
    const [name, uris, hasSecret] = (this.sealer.verify(id) ?? []) as [(string | null)?, string[]?, boolean?];
    return (
      uris && {
        client_id: id,
        client_name: name ?? undefined,
        redirect_uris: uris,
        client_secret: hasSecret ? this.sealer.digest('secret', id, '') : undefined,
      }
    );
  }
}

import { base64, secretsOf, type OpenApiLaunch } from '../../config/openapi-launch.js';
import type { Credential } from '../../config/openapi-schema.js';
import { secretsIn, secretsInUrl } from '../../config/secret-values.js';
import { Redactor } from '../../log/redactor.js';
import { listOf, recordOf, textOf } from '../../protocol/loose-values.js';
import { messageOf } from '../../text/message-of.js';
import { nameOf, type ApiDocument, type Node } from './api-document.js';
import type { Addition } from './build-request.js';
import type { Operation } from './read-operations.js';
import { isSettableHeader, keyOf } from './read-parameters.js';
import { serverUrl } from './server-url.js';
import { BEARER_NAME, TokenInputs, type Input } from './token-inputs.js';
import { TokenSource } from './token-source.js';
import type { WebClient } from './web-client.js';

const BEARER = 'Bearer ';

type Access = Pick<Operation, 'security' | 'isPublic'>;

/** The entry's headers and credentials, matched to the document's security schemes. */
export class Credentials {
  /** For an API's errors, which often quote the request. */
  readonly redactor = new Redactor();
  /** The keys of the parameters that these fill in. */
  readonly supplied = new Set<string>();

  readonly #headers: Addition[];
  readonly #schemes = new Map<string, Addition | TokenSource>();
  /** Those that no `security` in the document names. */
  readonly #unnamed: string[];
  readonly #tokenInputs: TokenInputs;

  /** Throws for a credential that fits no scheme. */
  constructor(
    private readonly document: ApiDocument,
    private readonly launch: OpenApiLaunch,
    private readonly client: WebClient,
  ) {
    const { headers, credentials, baseUrl = '' } = launch;
    this.redactor.add([
      ...secretsIn(headers),
      ...secretsInUrl(baseUrl),
      ...Object.values(credentials).flatMap(secretsOf),
    ]);
    this.#headers = Object.entries(headers).map(([name, value]) => ({ place: 'header', name, value }));
    const schemes = recordOf(recordOf(document.root.components).securitySchemes);
    for (const [name, credential] of Object.entries(credentials)) {
      try {
        if (!Object.hasOwn(schemes, name))
          throw new Error(
            `the document has no such security scheme; it has ${Object.keys(schemes).join(', ') || 'none, so use "headers"'}`,
          );
        this.#schemes.set(name, this.#bind(document.follow(schemes[name], 'the scheme'), credential));
      } catch (error) {
        throw new Error(`credentials.${name} cannot be used: ${messageOf(error)}`, { cause: error });
      }
    }
    for (const each of [...this.#headers, ...this.#schemes.values()])
      if (!(each instanceof TokenSource)) this.supplied.add(slotOf(each));
    this.#unnamed = [...this.#schemes.keys()].filter((name) => !document.securityNames.has(name));
    this.#tokenInputs = new TokenInputs(document);
  }

  /** Whether this input of an operation is a credential that the configuration has. */
  fills(access: Access, input: Input): boolean {
    if (this.#schemes.size === 0 && this.#headers.length === 0) return false;
    const isBearer = (each: Addition | TokenSource) => each instanceof TokenSource || isBearerToken(each);
    const sent = [...this.#headers, ...this.#schemesOf(access).map(({ scheme }) => scheme)];
    const isKnown = this.#keyNamed(input.name) !== undefined || (BEARER_NAME.test(input.name) && sent.some(isBearer));
    return isKnown && this.#tokenInputs.isCredential(input);
  }

  async additionsFor(operation: Operation): Promise<Addition[]> {
    const additions = this.#schemesOf(operation).map(async ({ scheme, scopes }) =>
      scheme instanceof TokenSource ? authorization(BEARER + (await scheme.get(scopes))) : scheme,
    );
    const all = [...this.#headers, ...(await Promise.all(additions))];
    // Some operations ask for a key as a parameter, and not in their `security`.
    for (const scheme of this.#schemes.values()) {
      if (scheme instanceof TokenSource) continue;
      const key = slotOf(scheme);
      if (operation.filled.includes(key) && !all.some((each) => slotOf(each) === key)) all.push(scheme);
    }
    const bearer = all.findLast(isBearerToken)?.value.slice(BEARER.length);
    for (const { place, name, required } of operation.tokenInputs) {
      const value = this.#keyNamed(name)?.value ?? bearer;
      // Addresses end up in logs, so a credential goes into one only where it must.
      if (value === undefined || (place === 'query' && !required)) continue;
      all.push({ place, name: place === 'header' ? name.toLowerCase() : name, value });
    }
    return all;
  }

  /** Drops any fetched token among these, and says whether the operation can get a new one. */
  renew(operation: Operation, refused: Addition[]): boolean {
    const sources = this.#schemesOf(operation)
      .map(({ scheme }) => scheme)
      .filter((scheme) => scheme instanceof TokenSource);
    for (const source of sources) for (const { value } of refused) source.forget(value.slice(BEARER.length));
    return sources.length > 0;
  }

  /** What to do about a 401 or 403. */
  advice(operation: Operation): string {
    const wanted = operation.security.map((each) => Object.keys(each).join(' and ')).filter(Boolean);
    return wanted.length > 0 && this.#schemesOf(operation).length === 0
      ? `It needs ${wanted.join(' or ')}, which the user must set in this server's "credentials".`
      : `The user must check this server's credentials and what they are allowed to do.`;
  }

  /** A document that never says where a scheme applies means it for all but its public operations. */
  #schemesOf(access: Access): { scheme: Addition | TokenSource; scopes: string[] }[] {
    const schemeOf = (name: string) => this.#schemes.get(name) as Addition | TokenSource;
    const chosen = Object.entries(this.#requirementOf(access) ?? {}).map(([name, scopes]) => ({
      scheme: schemeOf(name),
      scopes: listOf(scopes).map(nameOf),
    }));
    for (const scheme of access.isPublic ? [] : this.#unnamed.map(schemeOf))
      if (!chosen.some((each) => slotOf(each.scheme) === slotOf(scheme))) chosen.push({ scheme, scopes: [] });
    return chosen;
  }

  /** The API key of that name, wherever its scheme puts it. */
  #keyNamed(name: string): Addition | undefined {
    return [...this.#schemes.values()]
      .filter((scheme): scheme is Addition => !(scheme instanceof TokenSource))
      .find((scheme) => scheme.name !== 'authorization' && scheme.name.toLowerCase() === name.toLowerCase());
  }

  /** An empty alternative makes signing in optional, and whoever gave credentials wants them used. */
  #requirementOf({ security }: Access): Node | undefined {
    return security.find(
      (each) => Object.keys(each).length > 0 && Object.keys(each).every((name) => this.#schemes.has(name)),
    );
  }

  #bind(scheme: Node, credential: Credential): Addition | TokenSource {
    const kind = textOf(scheme.type === 'http' ? scheme.scheme : scheme.type)?.toLowerCase() ?? '';
    if (!['apikey', 'basic', 'bearer', 'oauth2', 'openidconnect'].includes(kind))
      throw new Error(`the scheme "${kind}" is not supported; if a fixed header will do, put it in "headers"`);
    if (typeof credential !== 'string') {
      const { username, password = '', clientId, clientSecret = '', scopes } = credential;
      if (kind === 'basic' && username !== undefined)
        return authorization(`Basic ${base64(`${username}:${password}`)}`);
      if (kind !== 'oauth2' || clientId === undefined)
        throw new Error(
          `the scheme is ${kind}, which takes ${kind === 'basic' ? '{ username, password }' : 'a key or token as text'}`,
        );
      return new TokenSource(
        { clientId, clientSecret, scopes, tokenUrl: this.#tokenUrl(scheme) },
        this.client,
        this.redactor,
      );
    }
    const value = credential.trim();
    if (kind === 'basic') {
      if (!value.includes(':')) throw new Error('the scheme is basic, which takes { username, password }');
      return authorization(`Basic ${base64(value)}`);
    }
    if (/\p{Cc}/u.test(value)) throw new Error('it holds a line break or another control character');
    if (kind !== 'apikey') return authorization(BEARER + value.replace(/^Bearer +/i, ''));
    const name = textOf(scheme.name) ?? '';
    if (name && (scheme.in === 'query' || scheme.in === 'cookie')) return { place: scheme.in, name, value };
    if (scheme.in === 'header' && isSettableHeader(name)) return { place: 'header', name: name.toLowerCase(), value };
    throw new Error('the scheme names no header, query parameter or cookie that can carry a key');
  }

  #tokenUrl(scheme: Node): URL {
    const { document, launch } = this;
    const written = textOf(recordOf(recordOf(scheme.flows).clientCredentials).tokenUrl);
    if (!written) throw new Error('the scheme has no clientCredentials flow; give an access token as text');
    const url =
      URL.parse(written) ?? URL.parse(written, launch.baseUrl ?? serverUrl(document.root.servers, document.url).href);
    if (!url || !/^https?:$/.test(url.protocol)) throw new Error("the scheme's tokenUrl is no HTTP address");
    if (launch.baseUrl && url.origin !== new URL(launch.baseUrl).origin)
      throw new Error(
        `its tokenUrl is at ${url.origin}, and with "baseUrl" no request goes to another origin; give an access token as text, or leave "baseUrl" out`,
      );
    return url;
  }
}

/** The parameter that it takes up. */
function slotOf(scheme: Addition | TokenSource): string {
  return scheme instanceof TokenSource ? keyOf('header', 'authorization') : keyOf(scheme.place, scheme.name);
}

function isBearerToken({ place, name, value }: Addition): boolean {
  return place === 'header' && name === 'authorization' && /^bearer /i.test(value);
}

function authorization(value: string): Addition {
  return { place: 'header', name: 'authorization', value };
}

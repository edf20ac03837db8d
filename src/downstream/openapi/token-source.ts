import { base64 } from '../../config/openapi-launch.js';
import { Redactor } from '../../log/redactor.js';
import { recordOf, textOf } from '../../protocol/loose-values.js';
import { parseWithinLimit } from '../../protocol/parsed-size.js';
import { messageOf } from '../../text/message-of.js';
import type { Node } from './api-document.js';
import { percentEncode } from './styles.js';
import type { WebClient, WebResponse } from './web-client.js';

export interface OAuthClient {
  clientId: string;
  clientSecret: string;
  scopes?: string[] | undefined;
  tokenUrl: URL;
}

interface Token {
  value: Promise<string>;
  text?: string;
  expiresAt: number;
}

const TOKEN_TIMEOUT = 30_000;
/** The share of a token's life in which it is used, so that it does not run out on the way. */
const USEFUL_LIFE = 0.9;

/** Access tokens by OAuth's client credentials grant. Calls share them, so no one call's cancellation ends a fetch. */
export class TokenSource {
  readonly #tokens = new Map<string, Token>();

  constructor(
    private readonly oauth: OAuthClient,
    private readonly client: WebClient,
    private readonly redactor: Redactor,
  ) {}

  get(scopes: string[]): Promise<string> {
    const scope = (this.oauth.scopes ?? scopes).join(' ');
    const known = this.#tokens.get(scope);
    if (known && Date.now() < known.expiresAt) return known.value;
    const token: Token = {
      expiresAt: Infinity,
      value: this.#fetch(scope).then(
        ({ text, seconds }) => {
          token.expiresAt = Date.now() + seconds * 1000 * USEFUL_LIFE;
          return (token.text = text);
        },
        (error: unknown) => {
          token.expiresAt = 0;
          throw new Error(`no access token could be had: ${messageOf(error)}`);
        },
      ),
    };
    this.#tokens.set(scope, token);
    return token.value;
  }

  /** The API has turned this one down. */
  forget(text: string): void {
    for (const token of this.#tokens.values()) if (token.text === text) token.expiresAt = 0;
  }

  async #fetch(scope: string): Promise<{ text: string; seconds: number }> {
    const { clientId, clientSecret, tokenUrl } = this.oauth;
    const grant = { grant_type: 'client_credentials', ...(scope && { scope }) };
    const basic = base64(`${percentEncode(clientId)}:${percentEncode(clientSecret)}`);
    this.redactor.add([basic]);
    let response = await this.#post(grant, { authorization: `Basic ${basic}` });
    // Every server must take the header, and many take only the form.
    if (response.status === 400 || response.status === 401)
      response = await this.#post({ ...grant, client_id: clientId, client_secret: clientSecret }, {});
    if (response.elsewhere)
      throw new Error(
        `${tokenUrl.origin} redirects to another origin, ${response.elsewhere.origin}, which is not followed`,
      );
    const { access_token: text, expires_in: seconds, error } = parse(response.body);
    if (response.status >= 300 || typeof text !== 'string') {
      const said = textOf(error) ?? 'no token';
      throw new Error(
        `${tokenUrl.origin} answered HTTP ${response.status} (${Redactor.excerpt(this.redactor.redact(said), 200)}); the user must check this server's "credentials"`,
      );
    }
    this.redactor.add([text]);
    return { text, seconds: Number(seconds) > 0 ? Number(seconds) : Infinity };
  }

  #post(form: Record<string, string>, more: Record<string, string>): Promise<WebResponse> {
    const headers = { 'content-type': 'application/x-www-form-urlencoded', accept: 'application/json', ...more };
    const body = Buffer.from(new URLSearchParams(form).toString());
    return this.client.send(
      { method: 'POST', url: this.oauth.tokenUrl, headers, body },
      AbortSignal.timeout(TOKEN_TIMEOUT),
    );
  }
}

function parse(body: Buffer): Node {
  try {
    return recordOf(parseWithinLimit(body.toString()));
  } catch {
    return {};
  }
}

interface Cookie {
  name: string;
  value: string;
  path: string;
  expiresAt: number;
}

/** What RFC 6265, section 6.1, asks a client to hold for one host. */
const MOST_COOKIES = 50;
const LONGEST_COOKIE = 4096;

/** The cookies of one origin. Its owner shows it no other, so `Domain` and `Secure` have nothing to decide. */
export class CookieJar {
  readonly #cookies = new Map<string, Cookie>();

  /** It holds an earlier form of this cookie, which may have expired. */
  has(cookie: Cookie): boolean {
    return this.#cookies.has(keyOf(cookie));
  }

  keep(cookie: Cookie): void {
    this.#cookies.delete(keyOf(cookie));
    if (cookie.expiresAt > Date.now()) this.#cookies.set(keyOf(cookie), cookie);
    for (const oldest of this.#cookies.keys()) if (this.#cookies.size > MOST_COOKIES) this.#cookies.delete(oldest);
  }

  /** The `Cookie` header of a request. A cookie in the `configured` header wins over one of the same name. */
  header(requestPath: string, configured: string | undefined): string | undefined {
    const pairs = configured?.split(/; */) ?? [];
    const taken = new Set(pairs.map((pair) => pair.split('=')[0]));
    for (const { name, value, path, expiresAt } of this.#cookies.values()) {
      if (expiresAt > Date.now() && isUnder(requestPath, path) && !taken.has(name)) pairs.push(`${name}=${value}`);
    }
    return pairs.join('; ') || undefined;
  }
}

export function parseCookie(line: string, requestPath: string): Cookie | undefined {
  const [pair = '', ...rest] = line.split(';');
  const [name, value] = splitPair(pair);
  if (!name || !pair.includes('=') || pair.length > LONGEST_COOKIE) return undefined;
  const attributes = new Map(rest.map(splitPair).map(([key, text]) => [key.toLowerCase(), text]));
  const path = attributes.get('path');
  const maxAge = attributes.get('max-age') ?? '';
  const expiresAt = /^-?\d+$/.test(maxAge)
    ? Date.now() + Number(maxAge) * 1000
    : Date.parse(attributes.get('expires') ?? '');
  return {
    name,
    value,
    path: path?.startsWith('/') ? path : requestPath.slice(0, requestPath.lastIndexOf('/')) || '/',
    expiresAt: Number.isNaN(expiresAt) ? Infinity : expiresAt,
  };
}

function keyOf({ name, path }: Cookie): string {
  return `${name};${path}`;
}

function splitPair(text: string): [name: string, value: string] {
  const [name = '', ...value] = text.split('=');
  return [name.trim(), value.join('=').trim()];
}

function isUnder(requestPath: string, path: string): boolean {
  return requestPath === path || requestPath.startsWith(path.endsWith('/') ? path : `${path}/`);
}

import QuickLRU from 'quick-lru';
import { CookieJar, parseCookie } from './cookie-jar.js';

/** The cookies of at least this many of the latest callers are kept. */
const MOST_CALLERS = 100;

/**
 * The cookies of a session that several callers may share. Those set on our own requests, as a load balancer's is on
 * `initialize`, are the session's, and any answer may renew them. One that first comes with the answer to a caller's
 * request may say who that caller is, so it is that caller's alone.
 */
export class SessionCookies {
  readonly #shared = new CookieJar();
  readonly #byCaller = new QuickLRU<string, CookieJar>({ maxSize: MOST_CALLERS });

  /** `lines` are the `Set-Cookie` headers of a response to a request for `requestPath`. */
  keep(lines: readonly string[], requestPath: string, caller: string | undefined): void {
    for (const line of lines) {
      const cookie = parseCookie(line, requestPath);
      if (!cookie) continue;
      const jar = caller === undefined || this.#shared.has(cookie) ? this.#shared : this.#jarOf(caller);
      jar.keep(cookie);
    }
  }

  /** The `Cookie` header of a request. Of cookies with one name, a `configured` one wins, and then the session's. */
  header(requestPath: string, configured: string | undefined, caller: string | undefined): string | undefined {
    const shared = this.#shared.header(requestPath, configured);
    const own = caller === undefined ? undefined : this.#byCaller.get(caller);
    return own ? own.header(requestPath, shared) : shared;
  }

  #jarOf(caller: string): CookieJar {
    const jar = this.#byCaller.get(caller) ?? new CookieJar();
    this.#byCaller.set(caller, jar);
    return jar;
  }
}

import { within } from '../../lifetime/deadline.js';
import type { Undo } from '../../lifetime/listeners.js';
import type { Authorizer, HttpResponse, SendWithToken } from '../transport/http-client.js';
import { accountKeyOf } from './accounts.js';
import type { Bearer, BearerOptions } from './bearer.js';
import { challengeOf } from './challenge.js';
import { isUnattended, type SignInTarget } from './records.js';
import type { SignInParts } from './sign-ins.js';
import type { TokenWatch } from './token-watch.js';

/** How long a store that does not answer may hold up a server's first request. */
const STORE_WAIT = 2000;

export interface ServerSignInOptions extends BearerOptions {
  /** There is now a token for a server that has so far served us as a stranger. */
  onFirstToken: () => void;
  watch: TokenWatch;
  hasStore: () => boolean;
}

/** One server's sign-in. The rest is loaded only once there is a token for it, or it turns a request away. */
export class ServerSignIn implements Authorizer {
  #bearer: Promise<Bearer> | undefined;
  #firstLook: Promise<unknown> | undefined;
  #stopWatching: Undo | undefined;
  #closed = false;

  constructor(
    private readonly target: SignInTarget,
    private readonly parts: SignInParts,
    private readonly options: ServerSignInOptions,
  ) {}

  async authorize(send: SendWithToken, optional: boolean): Promise<HttpResponse> {
    await (this.#firstLook ??= this.#begin());
    if (this.#bearer) return (await this.#bearer).authorize(send, optional);
    const response = await send(undefined);
    return challengeOf(response) ? (await this.#load()).authorize(send, optional, response) : response;
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#unwatch();
    await (await this.#bearer)?.close();
  }

  /** A server that also serves strangers never asks for a token, so it is given one unasked. */
  async #begin(): Promise<void> {
    if (this.#closed) return;
    if (isUnattended(this.target)) return (await this.#load()).prepare();
    this.#stopWatching = this.options.watch.add(() => {
      void this.#takeUpTokens().then((found) => found && this.options.onFirstToken());
    });
    await within(STORE_WAIT, this.#takeUpTokens());
  }

  /** Says whether there were any. A store that cannot be used has none, and says why when a token is demanded. */
  async #takeUpTokens(): Promise<boolean> {
    if (!this.options.hasStore()) return false;
    try {
      const store = await this.parts.store();
      const tokens = await store.read('tokens', await accountKeyOf(this.target, this.parts));
      if (!tokens || this.#closed || this.#bearer) return false;
      await this.#load();
      return true;
    } catch {
      return false;
    }
  }

  #load(): Promise<Bearer> {
    this.#unwatch();
    this.#bearer ??= import('./bearer.js').then(({ Bearer }) => new Bearer(this.target, this.parts, this.options));
    return this.#bearer;
  }

  #unwatch(): void {
    this.#stopWatching?.();
    this.#stopWatching = undefined;
  }
}

import { within } from '../../lifetime/deadline.js';
import { messageOf } from '../../text/message-of.js';
import { accountKeyOf } from './accounts.js';
import { isUnattended, secretsOf, type SignInTarget, type Tokens } from './records.js';
import { RefreshRefused } from './refresh-refused.js';
import type { SignInParts } from './sign-ins.js';
import { POLL } from './token-watch.js';

/** How long an authorization server that has failed is left alone. */
const FAILURE_PAUSE = 2000;
/** How long a stop waits for a renewal. Its answer holds the only refresh token that still works. */
const CLOSE_WAIT = 5000;

/** Keeps one server's tokens fresh, and in step with the other processes that use them. */
export class TokenKeeper {
  #tokens: Tokens | undefined;
  #loaded = false;
  #closed = false;
  #renewing: Promise<Tokens | undefined> | undefined;
  #failure: { error: unknown; until: number } | undefined;
  readonly #poll: NodeJS.Timeout;

  constructor(
    private readonly launch: SignInTarget,
    private readonly parts: SignInParts,
    private readonly onSignIn: () => void,
  ) {
    const report = (error: unknown) => parts.log.debug(`A sign-in could not be read: ${messageOf(error)}`);
    this.#poll = setInterval(() => void this.reload().catch(report), POLL).unref();
  }

  /** Why the last renewal was turned down, if it was. */
  get refusal(): string | undefined {
    const error = this.#failure?.error;
    return this.#tokens && error instanceof RefreshRefused ? error.message : undefined;
  }

  /** Renewed first, if their end is near. */
  async current(): Promise<Tokens | undefined> {
    if (!this.#loaded) await this.reload();
    const tokens = this.#tokens;
    if (!tokens?.lifetime || Date.now() < tokens.lifetime.renewAt || !this.#canRenew(tokens)) return tokens;
    const { endsAt } = tokens.lifetime;
    try {
      return (await this.renew(tokens)) ?? this.#tokens;
    } catch (error) {
      if (Date.now() < endsAt) return tokens;
      throw error;
    }
  }

  async reload(): Promise<void> {
    const store = await this.parts.store();
    this.#adopt(await store.read('tokens', await accountKeyOf(this.launch, this.parts)));
  }

  /** Gives what has taken the place of `stale`, or nothing if only a sign-in will do. */
  async renew(stale: Tokens | undefined): Promise<Tokens | undefined> {
    if (this.#closed || !this.#canRenew(stale)) return undefined;
    if (this.#failure && Date.now() < this.#failure.until) {
      if (this.#failure.error instanceof RefreshRefused) return undefined;
      throw this.#failure.error;
    }
    return (this.#renewing ??= this.#renew(stale).finally(() => (this.#renewing = undefined)));
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#poll);
    await within(CLOSE_WAIT, Promise.allSettled([this.#renewing]));
  }

  #canRenew(tokens: Tokens | undefined): boolean {
    return tokens?.refresh !== undefined || isUnattended(this.launch);
  }

  async #renew(stale: Tokens | undefined): Promise<Tokens | undefined> {
    try {
      const { renewTokens } = await import('./renew-tokens.js');
      return this.#adopt(await renewTokens(this.launch, this.parts, stale));
    } catch (error) {
      this.#failure = { error, until: Date.now() + FAILURE_PAUSE };
      if (error instanceof RefreshRefused) return undefined;
      throw error;
    }
  }

  #adopt(tokens: Tokens | undefined): Tokens | undefined {
    const before = this.#tokens;
    const loaded = this.#loaded;
    this.#tokens = tokens;
    this.#loaded = true;
    if (!tokens || tokens.serial === before?.serial) return tokens;
    this.parts.redactor.add(secretsOf(tokens));
    this.#failure = undefined;
    if (loaded && !this.#closed && tokens.signIn !== before?.signIn) this.onSignIn();
    return tokens;
  }
}

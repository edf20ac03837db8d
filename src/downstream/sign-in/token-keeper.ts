import type { HttpLaunch } from '../../config/launch.js';
import { within } from '../../lifetime/deadline.js';
import { messageOf } from '../../protocol/rpc-error.js';
import { isUnattended, keyOf, secretsOf, type Tokens } from './records.js';
import type { SignInParts } from './sign-ins.js';

/** How soon another process's sign-in or sign-out is noticed. */
const POLL = 1000;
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
  readonly #key: string;
  readonly #poll: NodeJS.Timeout;

  constructor(
    private readonly launch: HttpLaunch,
    private readonly parts: SignInParts,
    private readonly onSignIn: () => void,
  ) {
    this.#key = keyOf(launch);
    const report = (error: unknown) => parts.log.debug(`A sign-in could not be read: ${messageOf(error)}`);
    this.#poll = setInterval(() => void this.reload().catch(report), POLL).unref();
  }

  /** Renewed first, if their end is near. */
  async current(): Promise<Tokens | undefined> {
    const tokens = this.#tokens;
    if (!tokens?.lifetime || Date.now() < tokens.lifetime.renewAt || !this.#canRenew(tokens)) return tokens;
    const { endsAt } = tokens.lifetime;
    return this.renew(tokens).catch((error: unknown) => {
      if (Date.now() < endsAt) return tokens;
      throw error;
    });
  }

  async reload(): Promise<void> {
    this.#adopt(await (await this.parts.store()).read('tokens', this.#key));
  }

  /** Gives what has taken the place of `stale`, or nothing if only a sign-in will do. */
  async renew(stale: Tokens | undefined): Promise<Tokens | undefined> {
    if (this.#closed || !this.#canRenew(stale)) return undefined;
    if (this.#failure && Date.now() < this.#failure.until) throw this.#failure.error;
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
      throw error;
    }
  }

  #adopt(tokens: Tokens | undefined): Tokens | undefined {
    const [before, loaded] = [this.#tokens, this.#loaded];
    [this.#tokens, this.#loaded] = [tokens, true];
    if (!tokens || tokens.serial === before?.serial) return tokens;
    this.parts.redactor.add(secretsOf(tokens));
    this.#failure = undefined;
    if (loaded && !this.#closed && tokens.signIn !== before?.signIn) this.onSignIn();
    return tokens;
  }
}

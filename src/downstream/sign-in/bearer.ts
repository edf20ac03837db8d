import { shellQuote } from '../../protocol/shell-quote.js';
import { messageOf } from '../../text/message-of.js';
import { ServerFailure } from '../server-failure.js';
import type { HttpResponse, SendWithToken } from '../transport/http-client.js';
import { challengeOf, type Challenge } from './challenge.js';
import { isUnattended, serverKeyOf, type SignInTarget, type Tokens } from './records.js';
import type { Prompt, SignInParts } from './sign-ins.js';
import { TokenKeeper } from './token-keeper.js';

export interface BearerOptions {
  prompt: Prompt | undefined;
  /** Somebody has signed in, here or in another process. */
  onSignIn: () => void;
}

/** One request's way through the remedies. Each is tried once, so no server can keep us going round. */
interface Attempt {
  sent: Tokens | undefined;
  optional: boolean;
  tried: Set<`${'reload' | 'renew' | 'prompt'} ${Challenge['wants']}`>;
}

/** How long a token is not renewed again, when its server turned it away new. */
const FUTILE_PAUSE = 60_000;

/** Puts a token on one server's requests, and finds a better one when the server turns it away. */
export class Bearer {
  readonly #keeper: TokenKeeper;
  #futile: { serial: string; until: number } | undefined;
  #prompting: { done: Promise<void>; abort: AbortController } | undefined;
  /** A prompt came to nothing, so no more browser windows are opened. `why` is its error. */
  #gaveUp: { why?: string } | undefined;

  constructor(
    private readonly launch: SignInTarget,
    private readonly parts: SignInParts,
    private readonly options: BearerOptions,
  ) {
    this.#keeper = new TokenKeeper(launch, parts, () => {
      this.#gaveUp = undefined;
      this.#prompting?.abort.abort();
      options.onSignIn();
    });
  }

  /** Gets a client's token before it is asked for. If that fails, a request that is turned away says why. */
  async prepare(): Promise<void> {
    await this.#keeper
      .current()
      .then((tokens) => tokens ?? this.#keeper.renew(undefined))
      .catch(() => undefined);
  }

  /** `refused` is the answer to this request without a token, if it has been sent so. */
  async authorize(send: SendWithToken, optional: boolean, refused?: HttpResponse): Promise<HttpResponse> {
    if (!optional && !refused) await this.#prompting?.done;
    const sent = refused ? undefined : await this.#keeper.current().catch(noToken);
    const attempt: Attempt = { sent, optional, tried: new Set() };
    for (let response = refused ?? (await send(sent?.access)); ; response = await send(attempt.sent.access)) {
      const challenge = challengeOf(response);
      if (!challenge) return response;
      response.body.destroy();
      const better = await this.#remedy(challenge, attempt).catch(optional ? () => undefined : noToken);
      if (!better && optional) return response;
      if (!better) throw this.#refusal(challenge, response.statusCode);
      attempt.sent = better;
    }
  }

  async close(): Promise<void> {
    this.#gaveUp = {};
    this.#prompting?.abort.abort();
    await this.#keeper.close();
  }

  async #remedy({ wants, header }: Challenge, { sent, optional, tried }: Attempt): Promise<Tokens | undefined> {
    const isFirst = (remedy: 'reload' | 'renew' | 'prompt') =>
      !tried.has(`${remedy} ${wants}`) && Boolean(tried.add(`${remedy} ${wants}`));
    const unlessSent = (tokens: Tokens | undefined) => (tokens?.serial === sent?.serial ? undefined : tokens);

    await this.#keeper.reload();
    const stored = unlessSent(await this.#keeper.current());
    if (stored && isFirst('reload')) return stored;
    if (optional && (!sent || wants === 'scope')) return undefined;

    if (wants === 'token') await (await this.parts.store()).write('challenge', serverKeyOf(this.launch), header);
    else if (!(await (await import('./step-up.js')).noteScope(this.launch, this.parts, header, sent))) return undefined;

    // Only a client's own credentials can get more scope with nobody there.
    if (wants === 'token' || isUnattended(this.launch)) {
      if (!isFirst('renew')) this.#futile = sent && { serial: sent.serial, until: Date.now() + FUTILE_PAUSE };
      else if (wants === 'scope' || !this.#isFutile(sent)) {
        const renewed = unlessSent(await this.#keeper.renew(sent));
        if (renewed) return renewed;
      }
    }

    const { prompt } = this.options;
    if (!prompt || optional || isUnattended(this.launch)) return undefined;
    if (!isFirst('prompt')) this.#gaveUp ??= {};
    if (this.#gaveUp) return undefined;
    await (this.#prompting ??= this.#prompt(prompt)).done;
    return unlessSent(await this.#keeper.current());
  }

  #isFutile(tokens: Tokens | undefined): boolean {
    return this.#futile !== undefined && this.#futile.serial === tokens?.serial && Date.now() < this.#futile.until;
  }

  #prompt(prompt: Prompt): { done: Promise<void>; abort: AbortController } {
    const abort = new AbortController();
    const done = prompt(this.launch, this.parts, abort.signal)
      .then(() => this.#keeper.reload())
      .catch((error: unknown) => {
        if (!abort.signal.aborted) this.#gaveUp = { why: messageOf(error).replace(/\.$/, '') };
      })
      .finally(() => (this.#prompting = undefined));
    return { done, abort };
  }

  #refusal({ wants, header }: Challenge, status: number): ServerFailure {
    if (isUnattended(this.launch)) {
      const advice = 'check the client and the "scopes" in its "oauth"';
      return new ServerFailure('refused', `answered our client's token with HTTP ${status}; ${advice}`, { status });
    }
    const target = this.launch.entry ?? this.launch.url;
    const command = `run \`trunkline login ${shellQuote([target])}\``;
    const need = wants === 'scope' ? 'needs more permissions than it was given' : 'needs signing in';
    const advice = header
      ? `${need}: ${command}`
      : `answered with HTTP 401: ${command}, or check the credentials in its "headers"`;
    const why = this.#gaveUp?.why ?? this.#keeper.refusal?.replace(/\.$/, '');
    const message = why ? `${advice}. ${why}` : advice;
    return new ServerFailure('refused', message, { status, needsLogin: true });
  }
}

function noToken(error: unknown): never {
  throw new ServerFailure('refused', `could not be given a token. ${messageOf(error).replace(/\.$/, '')}`);
}

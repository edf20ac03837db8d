import QuickLRU from 'quick-lru';
import type { Settings } from '../config/settings-schema.js';
import type { Caller } from '../gateway/call.js';
import { CallerWork } from '../gateway/caller-work.js';
import { within } from '../lifetime/deadline.js';
import type { Undo } from '../lifetime/listeners.js';
import { RateLimiter } from '../lifetime/rate-limiter.js';
import type { AuditLog } from '../store/audit-log.js';
import type { Bus } from '../store/bus/bus.js';
import { StoreUnavailable } from '../store/dialects.js';
import type { Store } from '../store/open-store.js';
import { isAmong, neighbourhoodOf } from './address-list.js';
import { barredByConfig } from './barred-callers.js';
import { credentialsIn, GRACE, identityOf, KEY_PREFIX, TRUSTED_FOR, type Identity } from './identity.js';
import { Reviewer } from './reviewer.js';

const STORE_WAIT = 1000;
const SWEEP_AT_LEAST_EVERY = 5000;
/** A caller that has been away this long signs in anew, as far as the audit log goes. */
const SIGN_IN_AGE = 3_600_000;

/** Says who holds a credential, and keeps the count of failures. Every listener shares it. */
export class Authenticator {
  readonly #known = new QuickLRU<string, { identity: Identity; until: number }>({ maxSize: 5000 });
  /** Requests that come together share one look-up. */
  readonly #asking = new Map<string, { at: number; answer: Promise<{ identity: Identity | undefined }> }>();
  readonly #signedIn = new QuickLRU<string, true>({ maxSize: 5000, maxAge: SIGN_IN_AGE });
  readonly #rates = new RateLimiter();
  readonly #reviewer: Reviewer;
  #sweep: NodeJS.Timeout | undefined;
  #sweptRevocation: unknown;
  #outside: { from: object; verify: Promise<(token: string) => Promise<Identity | undefined>> } | undefined;

  constructor(
    readonly store: Store,
    readonly settings: () => Settings,
    readonly audit: AuditLog,
    private readonly bus: Bus,
    work = new CallerWork(),
  ) {
    this.#reviewer = new Reviewer(work, store, (callers) => barredByConfig(callers, settings(), this.isRequired));
  }

  /** Whether local callers need a key too. */
  get isRequired(): boolean {
    const { auth, publicUrl, http, store, redis } = this.settings();
    return (
      auth.required ?? (publicUrl !== undefined || http.trustedProxies.length > 0 || Boolean(store) || Boolean(redis))
    );
  }

  get #isRemote(): boolean {
    return Boolean(this.settings().store);
  }

  /** What was found a moment ago, which is all that most requests need. */
  recall(token: string): Identity | undefined {
    const known = this.#known.get(token);
    return known && Date.now() < known.until ? known.identity : undefined;
  }

  /** The identity may have expired. */
  async identify(token: string, address?: string): Promise<Identity | undefined> {
    const known = this.#known.get(token);
    const asking = this.#asking.get(token) ?? { at: Date.now(), answer: this.#ask(token) };
    this.#asking.set(token, asking);
    let identity = known?.identity;
    try {
      // A caller who was known goes on while the store is unavailable or silent, until the credential expires.
      const answered =
        known && this.#isRemote
          ? await within(asking.at + STORE_WAIT - Date.now(), asking.answer)
          : await asking.answer;
      if (answered) ({ identity } = answered);
      else if (known) known.until = Date.now() + TRUSTED_FOR;
    } catch (error) {
      if (!known || !(error instanceof StoreUnavailable)) throw error;
      known.until = Date.now() + TRUSTED_FOR;
    }
    if (identity && identity.expires > Date.now() && address !== undefined)
      this.noteSignIn(identity.caller.id, address);
    return identity;
  }

  noteSignIn(caller: string, address: string): void {
    if (this.#signedIn.has(`${caller} ${address}`)) return;
    this.#signedIn.set(`${caller} ${address}`, true);
    this.audit.add('signed in', { caller, address });
  }

  /** For a revocation made in this process. */
  forget(): void {
    for (const known of this.#known.values()) known.until = 0;
    this.#asking.clear();
  }

  allowsAddress(address: string): boolean {
    const { allowAddresses } = this.settings().auth;
    return !allowAddresses || isAmong(address, allowAddresses);
  }

  /** Counts one against an address's rate. Gives the seconds to wait if it is over. */
  count(limit: 'address' | 'failedSignIns' | 'registrations', address: string): number | undefined {
    const perMinute = this.settings().rateLimits[limit];
    if (!perMinute) return undefined;
    const demand = { key: `${limit} ${neighbourhoodOf(address)}`, perMinute, amount: 1 };
    const over = this.#rates.take([demand]);
    // The gate does not wait for the other nodes. If the cluster is over, this one's bucket is emptied for the next request.
    if (!over && this.bus.isShared)
      void Promise.resolve(this.bus.take([demand])).then((shared) => {
        if (!shared) return;
        this.#rates.add({ ...demand, amount: -Infinity });
        this.#rates.add({ ...demand, amount: perMinute });
      });
    return over && Math.ceil(over.wait / 1000);
  }

  /** Whether the address has used up its failures for now. Asking uses none. */
  isThrottled(address: string): boolean {
    const perMinute = this.settings().rateLimits.failedSignIns;
    return this.#rates.look([{ key: `failedSignIns ${neighbourhoodOf(address)}`, perMinute, amount: 1 }]) !== undefined;
  }

  /** Calls `end` if the token is revoked, or is long expired, while a request is open under it. `address` is that of a caller who is not local. */
  holdFor(token: string, { caller, expires }: Identity, end: () => void, address?: string): Undo {
    const isGood = async () => {
      if (address !== undefined && !this.allowsAddress(address)) return false;
      if (this.recall(token)) return true;
      if (token.startsWith(KEY_PREFIX)) return ((await this.identify(token))?.expires ?? 0) + GRACE > Date.now();
      return expires + GRACE > Date.now() && barredByConfig([caller], this.settings(), false).length === 0;
    };
    return this.#reviewer.hold(caller, isGood, end);
  }

  /** For a connection whose caller has no token. Once `isGood` says no, the connection ends, and all of that caller's work. */
  hold(caller: Caller, isGood: () => Promise<boolean>, end: () => void): Undo {
    this.#reviewer.judge(caller, isGood);
    return this.#reviewer.hold(caller, isGood, end);
  }

  async #ask(token: string): Promise<{ identity: Identity | undefined }> {
    const asked = Date.now();
    const identity = await this.#lookUp(token).finally(() => this.#asking.delete(token));
    if (identity && identity.expires > asked)
      this.#known.set(token, { identity, until: Math.min(asked + TRUSTED_FOR, identity.expires) });
    else this.#known.delete(token);
    if (this.#isRemote && !this.#sweep) this.#sweepSoon();
    return { identity };
  }

  /** A known key is trusted while the store is unavailable, so one that is revoked must be forgotten before it is next used. */
  #sweepSoon(): void {
    const sweep = async () => {
      const credentials = credentialsIn(this.store);
      const revocation = await credentials.lastRevocation();
      if (revocation === this.#sweptRevocation) return;
      const ours = [...this.#known.keys()].filter((token) => token.startsWith(KEY_PREFIX));
      for (const token of await credentials.missing(ours)) this.#known.delete(token);
      this.#sweptRevocation = revocation;
    };
    // A store that has been closed ends the rounds.
    const onFault = (error: unknown) =>
      error instanceof StoreUnavailable ? this.#sweepSoon() : (this.#sweep = undefined);
    const wait = Math.min(this.settings().cluster.pollInterval, SWEEP_AT_LEAST_EVERY);
    this.#sweep = setTimeout(() => void sweep().then(() => this.#sweepSoon(), onFault), wait).unref();
  }

  async #lookUp(token: string): Promise<Identity | undefined> {
    const { jwt, oauth } = this.settings().auth;
    if (token.startsWith(KEY_PREFIX)) {
      const found = await credentialsIn(this.store).find(token, 'key', oauth.enabled ? 'access' : 'key');
      return found && identityOf(found);
    }
    if (!jwt) return undefined;
    if (this.#outside?.from !== jwt)
      this.#outside = {
        from: jwt,
        verify: import('./outside-tokens.js').then(({ outsideTokens }) => outsideTokens(jwt)),
      };
    return (await this.#outside.verify)(token);
  }
}

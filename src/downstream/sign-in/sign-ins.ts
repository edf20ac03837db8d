import type { HttpLaunch, Launch } from '../../config/launch.js';
import type { Logger } from '../../log/logger.js';
import type { Redactor } from '../../log/redactor.js';
import { durable, type Store } from '../../store/open-store.js';
import type { Sealer } from '../../store/sealer.js';
import type { SshLinks } from '../transport/ssh-links.js';
import type { Kept } from './records.js';
import { ServerSignIn, type ServerSignInOptions } from './server-sign-in.js';
import type { SignInStore } from './sign-in-store.js';
import { TokenWatch } from './token-watch.js';

export interface SignInParts {
  store: () => Promise<SignInStore<Kept>>;
  redactor: Redactor;
  log: Logger;
  sshLinks: () => Promise<SshLinks>;
  /** Whether the configuration has an entry of this name, enabled or not. */
  isConfigured: (entry: string) => boolean;
}

/** Has a person sign in now. `signal` aborts when that is no longer needed. */
export type Prompt = (launch: HttpLaunch, parts: SignInParts, signal: AbortSignal) => Promise<unknown>;

export interface SignInOptions {
  /** For a store of its own, the master key can be checked only once that is open. */
  sealer: Sealer | ((db: Store['db']) => Promise<Sealer>);
  /** The gateway's store, or how to open one that is for sign-ins alone. */
  store: Store | (() => Promise<Store>);
  /** Whether the one to open is there yet. It is not made merely to look for tokens. */
  storeExists?: () => boolean;
  /** Without it, a server that needs signing in says so and waits for `trunkline login`. */
  prompt: Prompt | undefined;
}

/** A gateway's sign-ins. */
export class SignIns {
  readonly parts: SignInParts;
  readonly #watch = new TokenWatch(async () => (this.#hasStore() ? (await this.#open()).versionOf('tokens') : ''));
  #opened: Promise<Store> | undefined;
  #store: SignInStore<Kept> | undefined;

  constructor(
    private readonly options: SignInOptions,
    parts: Omit<SignInParts, 'store'>,
  ) {
    this.parts = { ...parts, store: () => this.#open() };
  }

  /** Nothing for a server that is not to be signed in to. */
  forServer(
    name: string,
    launch: Launch,
    events: Pick<ServerSignInOptions, 'onSignIn' | 'onFirstToken'>,
  ): ServerSignIn | undefined {
    if (launch.kind !== 'http' || !usesSignIn(launch)) return undefined;
    const { prompt } = this.options;
    // What prompts is `connect`, whose server is in no configuration.
    const target = { ...launch, entry: prompt ? undefined : name };
    const hasStore = () => this.#hasStore();
    return new ServerSignIn(target, this.parts, { ...events, prompt, hasStore, watch: this.#watch });
  }

  async close(): Promise<void> {
    await (await this.#opened)?.db.destroy();
  }

  #hasStore(): boolean {
    const { store, storeExists } = this.options;
    return typeof store !== 'function' || this.#opened !== undefined || (storeExists?.() ?? true);
  }

  async #open(): Promise<SignInStore<Kept>> {
    if (this.#store) return this.#store;
    const { store, sealer } = this.options;
    const { SignInStore } = await import('./sign-in-store.js');
    const db = durable(typeof store === 'function' ? await (this.#opened ??= store()) : store);
    const checked = typeof sealer === 'function' ? await sealer(db) : sealer;
    return (this.#store = new SignInStore(db, checked));
  }
}

export function usesSignIn({ oauth, headers }: HttpLaunch): boolean {
  return oauth !== false && !('authorization' in headers);
}

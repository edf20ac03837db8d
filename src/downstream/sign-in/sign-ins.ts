import type { HttpLaunch, Launch } from '../../config/launch.js';
import type { Logger } from '../../log/logger.js';
import type { Redactor } from '../../log/redactor.js';
import { durable, type Store } from '../../store/open-store.js';
import type { Sealer } from '../../store/sealer.js';
import type { SignInStore } from '../../store/sign-in-store.js';
import type { Authorizer } from '../transport/http-client.js';
import type { SshLinks } from '../transport/ssh-links.js';
import type { Bearer } from './bearer.js';
import { challengeOf } from './challenge.js';
import type { Kept } from './records.js';

export interface SignInParts {
  store: () => Promise<SignInStore<Kept>>;
  redactor: Redactor;
  log: Logger;
  sshLinks: () => Promise<SshLinks>;
}

/** Has a person sign in now. `signal` aborts when that is no longer needed. */
export type Prompt = (launch: HttpLaunch, parts: SignInParts, signal: AbortSignal) => Promise<unknown>;

export interface SignInOptions {
  sealer: Sealer;
  /** The gateway's store, or how to open one that is for sign-ins alone. */
  store: Store | (() => Promise<Store>);
  /** Without it, a server that needs signing in says so and waits for `trunkline login`. */
  prompt: Prompt | undefined;
}

export interface ServerSignIn extends Authorizer {
  close(): Promise<void>;
}

/** A gateway's sign-ins. Nothing more is loaded, and nothing is read, until a server turns a request away. */
export class SignIns {
  readonly parts: SignInParts;
  #opened: Promise<Store> | undefined;
  #store: SignInStore<Kept> | undefined;

  constructor(
    private readonly options: SignInOptions,
    parts: Omit<SignInParts, 'store'>,
  ) {
    this.parts = { ...parts, store: () => this.#open() };
  }

  /** Nothing for a server that is not to be signed in to. */
  forServer(name: string, launch: Launch, onSignIn: () => void): ServerSignIn | undefined {
    if (launch.kind !== 'http' || !usesSignIn(launch)) return undefined;
    let bearer: Promise<Bearer> | undefined;
    const load = async () =>
      new (await import('./bearer.js')).Bearer(launch, this.parts, { name, onSignIn, prompt: this.options.prompt });
    return {
      async authorize(send, optional) {
        if (bearer) return (await bearer).authorize(send, optional);
        const response = await send(undefined);
        return challengeOf(response) ? (await (bearer ??= load())).authorize(send, optional, response) : response;
      },
      close: async () => (await bearer)?.close(),
    };
  }

  async close(): Promise<void> {
    await (await this.#opened)?.db.destroy();
  }

  async #open(): Promise<SignInStore<Kept>> {
    if (this.#store) return this.#store;
    const { store, sealer } = this.options;
    const { SignInStore } = await import('../../store/sign-in-store.js');
    const db = durable(typeof store === 'function' ? await (this.#opened ??= store()) : store);
    return (this.#store = new SignInStore(db, sealer));
  }
}

export function usesSignIn({ oauth, headers }: HttpLaunch): boolean {
  return oauth !== false && !('authorization' in headers);
}

import { Listeners, type Undo } from '../../lifetime/listeners.js';

/** How soon another process's sign-in or sign-out is noticed. */
export const POLL = 1000;

/** Tells when any stored token has changed, with one query a second however many servers listen. */
export class TokenWatch {
  readonly #listeners = new Listeners();
  #count = 0;
  #timer: NodeJS.Timeout | undefined;
  #version: string | undefined;
  #checking = false;

  constructor(private readonly readVersion: () => Promise<string>) {}

  add(listener: () => void): Undo {
    const remove = this.#listeners.add(listener);
    if (this.#count++ === 0) this.#timer = setInterval(() => void this.#check(), POLL).unref();
    return () => {
      remove();
      if (--this.#count === 0) clearInterval(this.#timer);
    };
  }

  async #check(): Promise<void> {
    if (this.#checking) return;
    this.#checking = true;
    // After an outage of the store, everybody looks again.
    const version = await this.readVersion().catch(() => undefined);
    this.#checking = false;
    const hasChanged = version !== undefined && version !== this.#version;
    this.#version = version;
    if (hasChanged) this.#listeners.emit();
  }
}

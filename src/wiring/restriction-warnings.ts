import { hasRestrictions } from '../config/has-restrictions.js';
import { stackIfBug } from '../log/unexpected.js';
import { messageOf } from '../text/message-of.js';
import type { Parts } from './parts.js';

/** Servers list their tools one after another, and some add more as they start. */
const SETTLE = 250;

/** Logs each name in a restriction that matches nothing, once for as long as that is so. */
export class RestrictionWarnings {
  #logged = new Set<string>();
  #checkedVersion: number | undefined;
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(private readonly parts: Parts) {}

  /** To be called when a catalog or the configuration may have changed. */
  readonly check = (): void => {
    if (this.#timer || this.#closed || !hasRestrictions(this.parts.config())) return;
    const complain = (error: unknown) =>
      this.parts.log.warn(`Restrictions were not checked: ${messageOf(error)}`, stackIfBug(error));
    this.#timer = setTimeout(() => void this.#check().catch(complain), SETTLE).unref();
  };

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
  }

  async #check(): Promise<void> {
    this.#timer = undefined;
    const { version } = this.parts.directory;
    if (version === this.#checkedVersion) return;
    this.#checkedVersion = version;
    const { findUnmatched } = await import('./find-unmatched.js');
    // A wrapper logs its own missing tool, as an error and in every command.
    const found = (await findUnmatched(this.parts)).filter(({ key }) => !key.startsWith('wrappers.'));
    const lines = new Set(found.map(({ key, message }) => `${key}: ${message}`));
    for (const line of lines) if (!this.#logged.has(line)) this.parts.log.warn(line);
    this.#logged = lines;
  }
}

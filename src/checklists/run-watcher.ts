import { Listeners, type Undo } from '../lifetime/listeners.js';

/** How soon a change that another process made is noticed. */
const POLL_EVERY = 300;

/** Tells subscribers when a run has changed. It reads the store only while there are any. */
export class RunWatcher {
  readonly #watched = new Map<string, { version: number; listeners: Listeners }>();
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly versions: (ids: string[]) => Promise<{ id: string; version: number }[]>) {}

  /** Nothing if there is no such run. */
  async watch(id: string, listener: () => void): Promise<Undo | undefined> {
    const [row] = await this.versions([id]);
    if (!row) return undefined;
    const watched = this.#watched.get(id) ?? { version: row.version, listeners: new Listeners() };
    this.#watched.set(id, watched);
    this.#timer ??= setInterval(() => this.check(), POLL_EVERY).unref();
    const undo = watched.listeners.add(listener);
    return () => {
      undo();
      if (watched.listeners.size === 0 && this.#watched.get(id) === watched) this.#watched.delete(id);
      if (this.#watched.size > 0) return;
      clearInterval(this.#timer);
      this.#timer = undefined;
    };
  }

  check(): void {
    if (this.#watched.size > 0) this.#check().catch(() => undefined);
  }

  async #check(): Promise<void> {
    for (const { id, version } of await this.versions([...this.#watched.keys()])) {
      const watched = this.#watched.get(id);
      if (!watched || version <= watched.version) continue;
      watched.version = version;
      watched.listeners.emit();
    }
  }
}

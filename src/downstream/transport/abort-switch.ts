interface Listener {
  handleEvent(): void;
}

/** The part of an `AbortSignal` that `dispatch` uses, for one request at a time. A real one is costly to make. */
export class AbortSwitch {
  aborted = false;
  #listener: Listener | undefined;

  addEventListener(_: 'abort', listener: Listener): void {
    this.#listener = listener;
  }

  removeEventListener(_: 'abort', listener: Listener): void {
    if (this.#listener === listener) this.#listener = undefined;
  }

  abort(): void {
    if (this.aborted) return;
    this.aborted = true;
    this.#listener?.handleEvent();
  }
}

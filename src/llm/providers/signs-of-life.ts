const listeners = new WeakMap<AbortSignal, () => void>();

/** Calls `listener` whenever bytes arrive for a request that has this signal. The libraries drop pings, and pass on nothing else of ours. */
export function onSignOfLife(signal: AbortSignal, listener: () => void): void {
  listeners.set(signal, listener);
}

export async function* withSignsOfLife(
  chunks: AsyncIterable<Uint8Array>,
  signal: AbortSignal | null | undefined,
): AsyncGenerator<Uint8Array> {
  const listener = signal && listeners.get(signal);
  for await (const chunk of chunks) {
    listener?.();
    yield chunk;
  }
}

/**
 * A JSON reply that has been read whole, with only those members of a `Response` that the providers'
 * libraries use. A real one would put the bytes through a web stream, which costs more than routing does.
 * The provider contract tests fail if a library comes to need more.
 */
export function wholeReply(bytes: Uint8Array, headers: [string, string][]): Response {
  const byName = new Map(headers);
  const chunks = [bytes].values();
  const reader = {
    read: () => Promise.resolve(chunks.next()),
    cancel: () => Promise.resolve(),
    releaseLock: () => undefined,
  };
  const reply = {
    ok: true,
    status: 200,
    statusText: 'OK',
    headers: {
      get: (name: string) => byName.get(name.toLowerCase()) ?? null,
      [Symbol.iterator]: () => byName.entries(),
    },
    body: { getReader: () => reader, cancel: reader.cancel },
    text: () => Promise.resolve(new TextDecoder().decode(bytes)),
    arrayBuffer: () => Promise.resolve(Uint8Array.from(bytes).buffer),
  };
  return reply as unknown as Response;
}

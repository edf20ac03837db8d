import { isRecord } from '../../protocol/raw-object.js';

type Body = Record<string, unknown>;

/** Objects are merged. Any other value of `extra` replaces the body's, and `null` takes it out. */
export function withExtraBody(body: Body, extra: Body = {}): Body {
  const merged = { ...body };
  for (const [key, value] of Object.entries(extra)) {
    const own = merged[key];
    merged[key] = isRecord(value) ? withExtraBody(isRecord(own) ? own : {}, value) : (value ?? undefined);
  }
  return merged;
}

/** A `fetch` that adds `extra` to each JSON body. */
export function addingExtraBody(fetch: typeof globalThis.fetch, extra: Body | undefined): typeof globalThis.fetch {
  if (!extra) return fetch;
  return (url, init) => {
    if (typeof init?.body !== 'string') return fetch(url, init);
    return fetch(url, { ...init, body: JSON.stringify(withExtraBody(JSON.parse(init.body) as Body, extra)) });
  };
}

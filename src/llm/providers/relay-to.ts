import { bodyBytes } from '../relay/body-bytes.js';
import type { ModelRequestInit } from './model-fetch.js';
import type { Provider, RelayedRequest } from './provider.js';

const PATHS = { anthropic: 'messages', chat: 'chat/completions', responses: 'responses', embeddings: 'embeddings' };

/** Posts clients' requests to the address of each route. Our own `headers` win over a client's. */
export function relayTo(
  fetch: typeof globalThis.fetch,
  urlOf: (path: string, request: RelayedRequest) => string,
  headers: Record<string, string>,
): NonNullable<Provider['relay']> {
  const own = Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]));
  return (request) => {
    const sent = { ...request.headers, 'content-type': 'application/json', ...own };
    // The body may depend on the client's betas, so ours are added to them.
    const betas = [request.headers['anthropic-beta'], own['anthropic-beta']].filter(Boolean).join(',');
    const init: ModelRequestInit = {
      method: 'POST',
      headers: betas ? { ...sent, 'anthropic-beta': betas } : sent,
      body: request.source ? bodyBytes(request.body, request.source) : request.body.toString(),
      signal: request.signal,
      plainStream: true,
    };
    return fetch(urlOf(PATHS[request.route], request), init);
  };
}
